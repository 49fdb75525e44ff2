"""Checks that training runs the product's networks, learns, and resumes."""

import argparse
import importlib

import numpy as np
import pytest
from support import ROOT, largest_gap, noise, scene

import demosaic
from demosaic.develop.denoising import SHOT_NOISE_SHARE
from demosaic.develop.highlights.estimates import learned_rises
from demosaic.develop.highlights.programs import ROW, on_lists
from demosaic.develop.merging.sums import Sums
from demosaic.methods.learned.table import FOR_SHRINKING

torch = pytest.importorskip("torch", reason="needs the extra demosaic-cli[torch]")
pytestmark = pytest.mark.slow

DENOISERS = {"denoise-small": "fast", "denoise": "balanced", "denoise-large": "best", "denoise-pattern": "balanced"}
NETWORKS = ["learned-small", "learned", "learned-pattern", "learned-shrunk", "merge", *DENOISERS]
# Training pads its convolutions and the product pads the mosaic, so they agree only far from the edges.
MIDDLE = np.s_[66:78, 66:78]
PICTURE = (scene(144, 144, np.float32) + 0.1 * noise(144, 144, 3, dtype=np.float32)) / 2


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts" / "training")
    return importlib.import_module


def shipped_trainee(script, name):
    trainee = script("recipes").RECIPES[name].build().eval()
    script("train").borrow_weights(trainee.network, script("shipped").read_weights(name))
    return trainee


def twice(picture):
    """One crop is for X-Trans, and the other for quad Bayer."""
    return torch.tensor(picture).permute(2, 0, 1).expand(2, -1, -1, -1)


def assert_equals_product(result, pattern, method, **options):
    expected = demosaic.reconstruct(demosaic.simulate(PICTURE, pattern), pattern, method, **options)
    assert largest_gap(result.permute(1, 2, 0).numpy(force=True)[MIDDLE], expected[MIDDLE]) < 1e-5


@pytest.mark.parametrize("name", NETWORKS)
def test_first_weights_have_the_shapes_of_the_shipped_ones(script, name):
    first, shipped = script("recipes").RECIPES[name].build().network.weights(), script("shipped").read_weights(name)
    assert {key: each.shape for key, each in first.items()} == {key: each.shape for key, each in shipped.items()}


def test_methods_in_training_give_the_products_pictures(script):
    (small,), (narrow, large), (patterns,) = (
        shipped_trainee(script, name).results(twice(PICTURE)) for name in NETWORKS[:3]
    )
    for result, method in (small, "learned-small"), (narrow, "learned"), (large, "learned-large"):
        assert_equals_product(result[0], "RGGB", method)
    assert_equals_product(
        shipped_trainee(script, "learned-shrunk").results(twice(PICTURE))[0][0], "RGGB", FOR_SHRINKING
    )
    for result, pattern in zip(patterns, ("xtrans", "quad"), strict=True):
        assert_equals_product(result, pattern, "learned-pattern")


@pytest.mark.parametrize("name", DENOISERS)
@pytest.mark.parametrize(("shot", "blur"), [(0, 0), (1e-4, 0.8)])
def test_denoisers_in_training_give_the_products_pictures(script, name, shot, blur):
    levels = torch.full((2, 3, 1, 1), shot * SHOT_NOISE_SHARE), torch.full((2, 3, 1, 1), 1e-4)
    results = shipped_trainee(script, name).denoised(
        twice(PICTURE), *levels, torch.full((2, 1, 1, 1), blur), 2 * bool(shot)
    )
    for result, pattern in zip(results, ("xtrans", "quad") if name == "denoise-pattern" else ("RGGB",), strict=False):
        assert_equals_product(result, pattern, DENOISERS[name], denoise=1, noise=(shot, 1e-4), sharpen=blur)


def test_the_merger_in_training_gives_the_products_picture_of_the_same_sums(script, monkeypatch):
    added, add = [], Sums.add
    monkeypatch.setattr(Sums, "add", lambda *arguments: (added.append(arguments), add(*arguments)))
    stack = [demosaic.simulate(np.roll(PICTURE, shift, (0, 1))) for shift in [(0, 0), (0, 1), (3, 1)]]
    expected = demosaic.merge(stack, pattern="RGGB", denoise=1, noise=(1e-4, 1e-4), sharpen=0.8)
    sums = [torch.tensor(each).expand(2, -1, -1, -1) for each in added[0][0].values]
    levels = torch.full((2, 3, 1, 1), 1e-4 * SHOT_NOISE_SHARE), torch.full((2, 3, 1, 1), 1e-4)
    result = shipped_trainee(script, "merge").merged(sums, *levels, torch.full((2, 1, 1, 1), 0.8), 1)[0]
    assert largest_gap(result.permute(1, 2, 0).numpy(force=True)[MIDDLE], expected[MIDDLE]) < 1e-5


def test_highlights_in_training_rise_as_in_the_product(script):
    weights = script("shipped").read_weights("highlights")
    network = script("highlights").Rises(inputs := weights["layers.0.weight"].shape[1]).eval()
    network.load_state_dict(weights)
    features = noise(2, ROW, inputs, dtype=np.float32)
    expected = on_lists(learned_rises, [features.reshape(-1, inputs)], "numpy")
    assert expected.max() > 1.5
    assert network(torch.tensor(features)).flatten(0, 1).numpy(force=True) == pytest.approx(expected, rel=1e-5)


def new_run(script, name, folder, device, **more):
    crops = script("crops").Crops([scene(240, 240, seed=seed) for seed in range(3)], generated=1).to(device)
    defaults = {"steps": 4, "minutes": None, "start": None, "compile": False, "bfloat16": False}
    return script("train").Run(name, crops, argparse.Namespace(checkpoints=folder, **defaults | more))


@pytest.mark.parametrize("name", ["learned-small", "learned", "denoise-small", "merge"])
def test_a_step_in_mixed_precision_reaches_every_weight(script, name, device, tmp_path):
    run = new_run(script, name, tmp_path, device, start="shipped", bfloat16=True)
    run.batch = 8, 48
    run.find_gradients()
    for key, weights in run.trainee.network.weights().items():
        assert weights.grad.isfinite().all(), key
        assert weights.grad.any(), key


def test_a_run_from_random_weights_learns_and_resumes_where_it_stopped(script, tmp_path):
    set_aside, whole, first = (
        [scene(240, 240, seed=9)],
        *(new_run(script, "learned-small", tmp_path, "cpu", steps=60) for _ in range(2)),
    )
    before = script("train").scores(whole.trainee, set_aside, "cpu")
    for run, steps in (whole, 60), (first, 25):
        for _ in range(steps):
            run.take_step()
    first.save(set_aside)
    resumed = new_run(script, "learned-small", tmp_path, "cpu", steps=60)
    resumed.train(set_aside)
    assert script("train").scores(resumed.trainee, set_aside, "cpu")[0] > before[0] + 1
    for key, weights in script("train").weights_in(tmp_path / "learned-small.pt").items():
        assert torch.equal(weights, whole.trainee.network.weights()[key]), key
