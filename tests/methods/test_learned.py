"""The learned methods draw nothing that is not there."""

from importlib.resources import files

import numpy as np
import pytest
from support import flat, largest_gap, sampled, scene
from support.dng import photograph, write_dng

import demosaic
from demosaic.evaluate.charts import chart

both = pytest.mark.parametrize("method", ["learned", "learned-small"])


@both
def test_weights_are_small_and_hold_no_pickle(method):
    weights = files("demosaic.methods.learned") / "weights" / f"{method}.npz"
    assert len(weights.read_bytes()) < 10**6
    assert all(np.isfinite(values).all() for values in np.load(weights, allow_pickle=False).values())


@both
def test_result_scales_with_exposure(method):
    mosaic = sampled(scene(dtype=np.float32))
    bright, dim = (demosaic.reconstruct(mosaic * gain, "RGGB", method) / gain for gain in (1, 0.1))
    assert largest_gap(bright, dim) < 0.01


@pytest.mark.parametrize("site", [(20, 20), (20, 21), (21, 20), (21, 21)])
def test_a_star_stays_a_point_no_brighter_than_it_is(site):
    sky = np.full((42, 42), 0.02, np.float32)
    sky[site] = 0.8
    result = demosaic.reconstruct(sky, "RGGB", "learned")
    assert result.max() < 1
    result[site[0] - 2 : site[0] + 3, site[1] - 2 : site[1] + 3] = 0.02
    assert largest_gap(result, 0.02) < 1e-6


@both
def test_deep_shadow_keeps_its_level_and_gains_no_noise(method):
    samples = np.rint(np.random.default_rng(0).normal(514, 6, (256, 256))).astype(np.uint16)
    write_dng("dark.dng", samples, black=512, white=16383)
    counts = demosaic.load("dark.dng", method=method, color="linear", depth="float") * (16383 - 512)
    assert largest_gap(counts.mean(axis=(0, 1)), samples.mean() - 512) < 0.3
    assert counts.std(axis=(0, 1)).max() < 6.1


def test_a_clipped_edge_has_no_coloured_halo():
    rgb = flat(40, 64, 64, np.uint8)
    rgb[20:44, 21:45] = 255
    result = demosaic.load(photograph("lamp.dng", rgb, gain=4), method="learned", depth=8).astype(int)
    colourfulness = np.ptp(result, axis=2)
    assert (result[23:41, 24:42] == 255).all()
    colourfulness[17:47, 18:48] = 0
    assert colourfulness.max() == 0


@pytest.mark.parametrize("name", ["siemens-star", "slanted-edge"])
@both
def test_grey_charts_come_out_no_worse_than_with_ahd(method, name):
    truth = chart(name, (256, 256), np.dtype(np.uint8))
    ours, classic = (demosaic.score(truth, demosaic.reconstruct(sampled(truth), "RGGB", m)) for m in (method, "ahd"))
    assert ours.cpsnr > min(classic.cpsnr, 50)
