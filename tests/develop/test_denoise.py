"""`--denoise`, against the picture before the noise was added."""

import numpy as np
import pytest
from support import QUAD, XTRANS, flat, largest_gap, sampled, scene
from support.camera import BLACK, WHITE, cpsnr, developed, shoot, use_small_tiles
from support.dng import gain_map, opcode_list, write_dng

import demosaic

patterns = pytest.mark.parametrize("pattern", ["GRBG", XTRANS, QUAD])
LINEAR = {"color": "camera", "depth": "float"}


@pytest.mark.slow
@patterns
@pytest.mark.parametrize(("electrons", "gain"), [(50, 7), (1000, 3)])
def test_measured_noise_is_removed(pattern, electrons, gain):
    truth = scene(120, 144)
    path = shoot(truth, pattern, electrons=electrons)
    assert cpsnr(truth, developed(path, denoise="auto")) > cpsnr(truth, developed(path)) + gain


def test_a_lower_strength_leaves_more_grain():
    path = shoot(flat(120, 96, 96, np.uint8), electrons=200)
    grain = [developed(path, denoise=strength)[..., 1].std() for strength in (0, 0.25, 0.5, 1)]
    assert grain == sorted(grain, reverse=True)
    assert grain[2] > 2 * grain[3]


@pytest.mark.slow
@patterns
@pytest.mark.parametrize("level", [4, 20])
def test_a_flat_dark_patch_keeps_its_mean_and_grows_no_pattern(pattern, level):
    """In electrons, of 1,000 at white."""
    rng, per_electron = np.random.default_rng(0), (WHITE - BLACK) / 1000
    electrons = rng.normal(rng.poisson(level, (360, 360)), 2)
    path = write_dng(
        "in.dng", np.rint(BLACK + electrons * per_electron).astype("u2"), pattern, black=BLACK, white=WHITE
    )
    result = demosaic.load(path, denoise="auto", noise="0.001,4e-6", **LINEAR) * 1000
    colors = sampled(flat((0, 1, 2), 360, 360, np.uint8), pattern)
    recorded = [electrons[colors == color].mean() for color in range(3)]
    assert result.mean(axis=(0, 1), dtype=float) == pytest.approx(recorded, rel=0.01)
    assert result.std(axis=(0, 1)).max() < electrons.std() / 6
    by_place = result.reshape(15, 24, 15, 24, 3).mean(axis=(0, 2))
    assert by_place.std(axis=(0, 1)).max() < electrons.std() / 60


def test_the_noise_follows_a_gain_map():
    rng = np.random.default_rng(0)
    gains = np.linspace(1, 6, 240)
    samples = np.rint(rng.poisson(100 / gains, (120, 240)) * 65535 / 400).astype(np.uint16)
    shading = opcode_list(gain_map((0, 0, 120, 240), [[1, 6]]))
    path = write_dng("in.dng", samples, list_2=shading, noise_profile=(1 / 400, 0))
    noisy, clean = (demosaic.load(path, denoise=strength, **LINEAR)[:, -48:].std() for strength in (0, 1))
    assert clean < noisy / 6


@pytest.mark.parametrize("pattern", ["GRBG", XTRANS])
def test_a_named_method_gets_the_denoised_mosaic(pattern):
    truth = scene(96, 96, np.float32)
    noisy = sampled(truth, pattern) + np.random.default_rng(0).normal(0, 0.04, (96, 96)).astype(np.float32)
    picture, mosaic, handed_on = (
        demosaic.reconstruct(noisy, pattern, method, denoise="auto", noise=0.04)
        for method in ("balanced", "none", "photometric")
    )
    assert (picture - truth).std() < 0.04 * 0.6
    assert largest_gap(mosaic, sampled(picture, pattern)) < 1e-5
    assert largest_gap(handed_on[8:-8, 8:-8], demosaic.reconstruct(mosaic, pattern, "photometric")[8:-8, 8:-8]) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["BGGR", XTRANS])
def test_tiles_and_engines_make_no_difference(pattern, monkeypatch):
    path = shoot(scene(101, 123), pattern, electrons=200)
    whole = developed(path, denoise="auto", engine="numpy")
    use_small_tiles(monkeypatch)
    assert largest_gap(developed(path, denoise="auto", engine="compiled"), whole) <= 1


@pytest.mark.parametrize("shape", [(2, 2), (3, 9), (17, 5)])
def test_the_smallest_pictures(shape):
    result = demosaic.reconstruct(sampled(flat((200, 90, 40), *shape, np.uint8)), "RGGB", denoise="auto")
    assert largest_gap(result, (200, 90, 40)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize(("peak", "least", "most"), [(3, 0.65, 1), (5, 0.9, 1.1), (10, 0.9, 1.1)])
def test_faint_stars_keep_most_of_their_flux(preset, peak, least, most):
    """They are 2.5 pixels wide at half height, and their peaks are in deviations of the noise."""
    rng, deviation = np.random.default_rng(0), 0.004
    distances = np.arange(32) - 16
    profile = (0.5 ** ((distances - rng.uniform(-1, 1, (16, 1))) / 1.25) ** 2).ravel()
    stars = np.outer(profile, profile) * peak * deviation
    aperture = np.tile(np.hypot(distances, distances[:, None]) <= 5, (16, 16))
    mosaic = rng.normal(0.05 + stars, deviation).astype(np.float32)
    grey = demosaic.reconstruct(mosaic, "RGGB", preset, denoise="auto", noise=deviation).mean(axis=-1)
    assert least < (grey[aperture] - grey[~aperture].mean()).sum() / stars[aperture].sum() < most
