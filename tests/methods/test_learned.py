"""Tests that the learned methods invent no detail."""

from importlib.resources import files

import numpy as np
import pytest
from support import QUAD, ROOT, XTRANS, flat, largest_gap, noise, read_png, sampled, scene
from support.camera import use_small_tiles
from support.dng import photograph, write_dng

import demosaic
from demosaic.core.pattern import Pattern
from demosaic.evaluate.inputs.charts import chart

for_bayer = pytest.mark.parametrize("method", ["learned-large", "learned", "learned-small"])
for_larger_patterns = pytest.mark.parametrize("pattern", [XTRANS, QUAD])


def test_weights_are_small_and_hold_no_pickle():
    weights = list((files("demosaic.methods.learned") / "weights").iterdir())
    assert 0 < sum(len(file.read_bytes()) for file in weights) < 8 * 10**6
    assert all(np.isfinite(values).all() for file in weights for values in np.load(file, allow_pickle=False).values())


@for_bayer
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


@for_bayer
def test_deep_shadow_keeps_its_level_and_gains_no_noise(method):
    samples = np.rint(np.random.default_rng(0).normal(514, 6, (256, 256))).astype(np.uint16)
    write_dng("dark.dng", samples, black=512, white=16383)
    counts = demosaic.load("dark.dng", method=method, color="linear", depth="float") * (16383 - 512)
    assert largest_gap(counts.mean(axis=(0, 1)), samples.mean() - 512) < 0.3
    assert counts.std(axis=(0, 1)).max() < 6.1


def test_a_clipped_edge_has_no_colored_halo():
    rgb = flat(40, 64, 64, np.uint8)
    rgb[20:44, 21:45] = 255
    result = demosaic.load(photograph("lamp.dng", rgb, gain=4), method="learned", depth=8).astype(int)
    colorfulness = np.ptp(result, axis=2)
    assert (result[23:41, 24:42] == 255).all()
    colorfulness[17:47, 18:48] = 0
    assert colorfulness.max() == 0


@pytest.mark.parametrize("name", ["siemens-star", "slanted-edge"])
@for_bayer
def test_grey_charts_come_out_no_worse_than_with_ahd(method, name):
    truth = chart(name, (256, 256), np.dtype(np.uint8))
    ours, classic = (demosaic.score(truth, demosaic.reconstruct(sampled(truth), "RGGB", m)) for m in (method, "ahd"))
    assert ours.cpsnr > min(classic.cpsnr, 50)


@pytest.mark.parametrize(("method", "tolerance"), [("best", 0.05), ("balanced", 0.1)])
@pytest.mark.parametrize("color", [(0.9, 0.5, 0.2), (0.25, 0.5, 0.9), (0.8, 0.7, 0.6), (0.4, 0.8, 0.4)])
def test_small_stars_keep_their_flux_in_every_channel(method, tolerance, color):
    """The stars have a FWHM of 2 pixels, and their positions cover a cell evenly."""
    places = 11.13 + np.arange(4) / 2
    profiles = (0.5 ** (np.arange(24) - places[:, None]) ** 2).ravel()
    stars, sky = (np.outer(profiles, profiles)[..., None] * color).astype(np.float32), np.float32(0.02)
    result = demosaic.reconstruct(sampled(stars + sky), "RGGB", method) - sky
    assert result.sum(axis=(0, 1)) == pytest.approx(stars.sum(axis=(0, 1)), rel=tolerance)


@pytest.mark.slow
@for_larger_patterns
def test_best_keeps_the_samples_and_beats_any_pattern_in_every_phase(pattern):
    picture, side = read_png(ROOT / "sample_data/truth/confetti.png"), pattern.count("/") + 1
    for down, right in np.ndindex(side, side):
        truth, phase = (
            picture[down : down + 72, right : right + 72],
            "/".join(Pattern.parse(pattern).shifted(down, right).rows),
        )
        best, linear = (demosaic.reconstruct(sampled(truth, phase), phase, m) for m in ("best", "any-pattern"))
        assert np.array_equal(sampled(best, phase), sampled(truth, phase))
        assert demosaic.score(truth, best).cpsnr > demosaic.score(truth, linear).cpsnr + 2


@for_larger_patterns
@pytest.mark.parametrize("shape", [(6, 6), (7, 31)])
def test_flat_stays_flat_on_larger_patterns(pattern, shape):
    mosaic = sampled(flat((200, 90, 40), *shape, np.uint8), pattern)
    assert largest_gap(demosaic.reconstruct(mosaic, pattern, "best"), (200, 90, 40)) == 0


@pytest.mark.slow
@for_larger_patterns
def test_tiles_and_engines_make_no_difference_on_larger_patterns(pattern, monkeypatch):
    mosaic = sampled(scene(101, 123), pattern) // 2 + noise(101, 123) // 2
    whole = demosaic.reconstruct(mosaic, pattern, "best", engine="numpy")
    use_small_tiles(monkeypatch)
    assert largest_gap(demosaic.reconstruct(mosaic, pattern, "best", engine="compiled"), whole) <= 1


@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "method"), [("GRBG", "learned"), (XTRANS, "best"), (QUAD, "best")])
def test_passes_average_over_flips_and_turns(pattern, method):
    truth = scene(72, 72, np.float32)
    once, averaged = (demosaic.reconstruct(sampled(truth, pattern), pattern, f"{method}:passes={n}") for n in (1, 8))
    assert largest_gap(sampled(averaged, pattern), sampled(truth, pattern)) < 1e-6
    assert (averaged - truth)[8:-8, 8:-8].std() < (once - truth)[8:-8, 8:-8].std()
