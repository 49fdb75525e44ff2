"""Each network gives what its PyTorch definition gave when its weights were exported."""

from pathlib import Path

import numpy as np
import pytest
from support import QUAD, ROOT, XTRANS, largest_gap, sampled

import demosaic
from demosaic.develop.highlights.estimates import learned_rises

FOLDER = Path(__file__).parent / "exported"
PATTERNS = {"RGGB": "RGGB", "xtrans": XTRANS, "quad": QUAD}
# As in scripts/training/export.py.
KEPT, NOISE, DIMMING = np.s_[60:84, 60:84], "0.002,1e-5", 0.5
PRESETS = {"denoise-small": "fast", "denoise": "balanced", "denoise-large": "best", "denoise-pattern": "balanced"}
OF_METHODS = [*FOLDER.glob("denoise*.npz"), *FOLDER.glob("learned*.npz")]
RESULTS = {label: pixels for path in OF_METHODS for label, pixels in np.load(path).items()}


def test_every_network_is_among_them():
    assert {label.split()[0] for label in RESULTS} == {
        *(f"denoise{suffix}" for suffix in ("", "-small", "-large", "-pattern")),
        *(f"learned{suffix}" for suffix in ("", "-small", "-large", "-pattern")),
    }


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("label", sorted(RESULTS))
def test_inference_equals_training(label, engine):
    name, family, *blur = label.split()
    mosaic = sampled(np.load(FOLDER / "picture.npy"), PATTERNS[family]).astype(np.float32) / 255
    mosaic *= DIMMING if blur else 1
    options = {"method": PRESETS[name], "denoise": 1, "noise": NOISE, "sharpen": blur[0]} if blur else {"method": name}
    result = demosaic.reconstruct(mosaic, PATTERNS[family], engine=engine, **options)
    assert largest_gap(result[KEPT], RESULTS[label]) < 1e-4


def test_highlights_rise_as_in_training():
    exported = np.load(FOLDER / "highlights.npz")
    assert exported["rises"].max() > 1.5
    # PyTorch does not round to fixed point between the layers.
    assert learned_rises(exported["features"]) == pytest.approx(exported["rises"], rel=3e-3)


@pytest.mark.slow
def test_the_training_scripts_name_their_parameters_as_the_weight_files_do(monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.syspath_prepend(ROOT / "scripts" / "training")
    from recipes import RECIPES
    from shipped import read_weights

    for name, recipe in RECIPES.items():
        assert set(recipe.build().network.state_dict()) == set(read_weights(name)), name
