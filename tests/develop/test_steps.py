"""Levels, clipping and exposure as steps of a plan."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ROOT, flat, largest_gap, needs_data, noise, run, sampled, scene
from support.dng import write_dng

import demosaic

NEUTRAL = np.array([0.5, 1, 0.7])


@pytest.mark.slow
def test_the_manuals_recipe_for_a_step_works_for_a_picture_and_a_dng():
    """On a copy of the source, with the manual's module and its two changes."""
    manual = (ROOT / "docs" / "architecture.md").read_text().partition("## Adding a step")[2].partition("\n## ")[0]
    package = Path(shutil.copytree(ROOT / "src" / "demosaic", "source/demosaic"))
    (package / "develop" / "veil.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    for name, kept, added in re.findall(r"\+\+\+ (.*)\n (.*\n)((?:\+ .*\n)+)", manual):
        text = (package / name).read_text()
        assert text.count(kept) == 1
        (package / name).write_text(text.replace(kept, kept + re.sub(r"(?m)^\+", "", added)))
    write_dng("in.dng", sampled(flat(NEUTRAL * 0.5 * 16383)), black=0, white=16383, neutral=NEUTRAL)
    linear, copy = ("--color", "linear", "--depth", "float"), {"env": os.environ | {"PYTHONPATH": "source"}}
    run("in.dng", "out.npy", "--veil", 0.1, *linear, **copy)
    assert largest_gap(np.load("out.npy"), 0.4) < 0.001
    run("in.dng", "out.dng", "--veil", 0.1, "-m", "none", "--white-balance", "camera", **copy)
    assert largest_gap(demosaic.load("out.dng", color="linear", depth="float"), 0.4) < 0.001


def test_info_lists_the_steps_in_order():
    steps = json.loads(run("info", ROOT / "sample_data/raw/harbour.dng", "--json", "-m", "gbtf").out)["steps"]
    assert steps[:6] == ["levels", "white balance", "clipping", "companding", "gbtf", "inverse companding"]


@pytest.mark.parametrize("limit", [15778, 14000, 16383])
@pytest.mark.parametrize("exposure", [0, -1])
def test_highlights_are_white_when_green_fills_up_early(limit, exposure):
    light = np.linspace(0.1, 4, 144)[None, :, None] * np.ones((96, 1, 1)) * NEUTRAL * 16383
    write_dng(
        "in.dng",
        sampled(np.minimum(light, [16383, limit, 16383])).astype(np.uint16),
        black=0,
        white=16383,
        neutral=NEUTRAL,
    )
    result = demosaic.load("in.dng", color="linear", depth=16, exposure=exposure) / 65535 / 2.0**exposure
    assert largest_gap(result[48, 60:], 1) < 0.002
    floats = demosaic.load("in.dng", color="linear", depth="float", exposure=exposure) / 2.0**exposure
    assert largest_gap(floats[48, 80:], 1 / NEUTRAL.min()) < 0.002
    assert largest_gap(result[48, 10], light[0, 10, 1] / 16383) < 0.002


def test_a_bright_flat_grey_is_not_taken_for_clipped():
    write_dng("in.dng", sampled(flat(NEUTRAL * 0.95 * 16383)), black=0, white=16383, neutral=NEUTRAL)
    assert largest_gap(demosaic.load("in.dng", color="linear", depth="float"), 0.95) < 0.001


@needs_data
def test_baseline_exposure_is_rolled_off_in_integers_and_kept_in_floats():
    path, crop = DATA / "raw" / "blackmagic-lossy.dng", {"method": "superpixel"}
    rolled, unbounded = demosaic.load(path, depth=8, **crop), demosaic.load(path, depth="float", **crop)
    assert (unbounded.max(axis=2) > 1).mean() > 0.4
    assert (rolled == 255).any(axis=2).mean() < 0.01
    shadows = (unbounded.max(axis=2) < 0.73) & (unbounded.min(axis=2) > 0)
    assert largest_gap(rolled[shadows], unbounded[shadows] * 255) < 0.501


def test_automatic_exposure_sees_the_color_matrix():
    result = demosaic.load(ROOT / "sample_data/raw/confetti.dng", method="superpixel", depth=8, exposure="auto")
    assert (result == 255).any(axis=2).mean() == pytest.approx(0.005, abs=0.0015)


@pytest.mark.parametrize("engine", ["auto", "numpy"])
def test_declared_twelve_bits_stay_within_twelve_bits(engine):
    (noise(32, 32, dtype=np.uint16) // 2**15 * 4095).astype("<u2").tofile("in.raw")
    assert demosaic.load("in.raw", size="32x32", pixel_format="SBGGR12", method="bicubic", engine=engine).max() == 4095


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.uint16])
def test_a_black_level_does_not_rescale_a_signed_or_wide_type(dtype):
    assert largest_gap(demosaic.reconstruct(np.full((8, 8), 1000, dtype), "RGGB", black=0), 1000) == 0


@pytest.mark.parametrize(
    ("samples", "words", "status"),
    [(np.full((32, 32), 5, np.float32), "lie above 1", 1), (sampled(scene()).astype(np.int64), "add --bits 8", 0)],
)
def test_a_scale_that_ruins_the_picture_is_named(samples, words, status):
    np.save("in.npy", samples)
    assert words in run("in.npy", "out.png", "-p", "RGGB", "--depth", 8, status=status).err


def test_an_option_without_effect_says_so():
    done = run(
        ROOT / "sample_data/raw/harbour.dng", "out.png", "--color", "camera", "--color-matrix", "1,0,0,0,2,0,0,0,1"
    )
    assert "--color-matrix has no effect" in done.err


@pytest.mark.parametrize("written", ["G,R,B,G", "G R B G", "GR,BG"])
def test_a_pattern_may_be_written_letter_by_letter(written):
    mosaic = noise(8, 8)
    assert np.array_equal(demosaic.reconstruct(mosaic, written), demosaic.reconstruct(mosaic, "GRBG"))
