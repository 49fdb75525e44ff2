"""`--highlights recover`, against the picture before it was overexposed."""

import numpy as np
import pytest
from support import QUAD, XTRANS, flat, largest_gap, needs_data, sampled, scene
from support.camera import TO_SRGB, cpsnr, developed, on_both_sets, shoot, use_small_tiles
from support.dng import XYZ_TO_SRGB, write_dng

ONE_STOP_DOWN = {"highlights": "recover", "exposure": -1}
patterns = pytest.mark.parametrize("pattern", ["GRBG", XTRANS, QUAD])


def lamp():
    """A greenish wall with a glow on it, in which green fills up first."""
    y, x = np.indices((120, 144))
    glow = 0.55 + 0.45 * np.exp(-((y - 60) ** 2 + (x - 70) ** 2) / 30**2)
    return np.rint(glow[..., None] * (215, 250, 225)).astype(np.uint8)


@patterns
def test_a_clipped_channel_is_rebuilt(pattern):
    path = shoot(lamp(), pattern, gain=2)
    assert cpsnr(lamp(), developed(path, **ONE_STOP_DOWN)) > cpsnr(lamp(), developed(path, exposure=-1)) + 10


@patterns
def test_a_picture_with_nothing_clipped_is_unchanged(pattern):
    path = shoot(scene(), pattern)
    assert np.array_equal(developed(path, highlights="recover"), developed(path))


@patterns
def test_a_wholly_blown_area_is_neutral(pattern):
    rgb = flat((90, 30, 20), 96, 96, np.uint8)
    rgb[24:72, 24:72] = 255
    blown = developed(shoot(rgb, pattern, gain=6), highlights="recover", exposure=-2)[36:60, 36:60]
    assert 150 < blown.min() < 255
    assert np.ptp(blown) <= 1


LAMPS = {
    "red": (1, 0.02, 0.02),
    "green": (0.02, 1, 0.05),
    "blue": (0.02, 0.05, 1),
    "amber": (1, 0.45, 0.02),
    "magenta": (1, 0.02, 1),
    "cyan": (0.02, 0.8, 1),
    "sodium, outside sRGB": (1, 0.3, -0.03),
}


def deepest_ring(color, peak, gains, pattern, **options):
    """By how many levels a lamp in haze darkens again on the way to its middle."""
    radius = np.hypot(*(np.indices((168, 168)) - 83.3))
    to_camera = np.linalg.inv(TO_SRGB) / np.array(gains)[:, None]
    light = (0.004 + np.multiply(color, peak) / (1 + (radius[..., None] / 28) ** 2) ** 2) @ to_camera.T
    electrons = np.random.default_rng(0).poisson(sampled(light, pattern).clip(0, 2) * 16000).clip(0, 16000)
    camera = {"white": 16000, "neutral": 1 / np.array(gains), "matrix": to_camera @ XYZ_TO_SRGB}
    luma = developed(write_dng("lamp.dng", electrons.astype(np.uint16), pattern, **camera), **options) @ [0.3, 0.6, 0.1]
    inwards = np.array([luma[radius // 2 == ring].mean() for ring in range(40, 0, -1)])
    return (np.maximum.accumulate(inwards) - inwards).max()


@pytest.mark.parametrize("name", LAMPS)
@pytest.mark.parametrize("tone", ["none", "standard"])
def test_a_coloured_lamp_only_brightens_towards_its_middle(name, tone):
    rng = np.random.default_rng(0)
    for peak, pattern in (4, "RGGB"), (16, "GBRG"), (32, XTRANS), (128, "RGGB"):
        gains = rng.uniform(1.2, 2.6), 1, rng.uniform(1.2, 2.6)
        assert deepest_ring(LAMPS[name], peak, gains, pattern, highlights="recover", tone=tone) < 3


@pytest.mark.slow
@pytest.mark.parametrize("name", LAMPS)
def test_photo_draws_no_ring_into_a_coloured_lamp(name):
    assert deepest_ring(LAMPS[name], 16, (2.1, 1, 1.6), "RGGB", photo=True) < 3


def test_a_lamp_s_blown_middle_is_no_darker_than_its_rebuilt_rim():
    assert deepest_ring(LAMPS["green"], 64, (2.1, 1, 1.6), "RGGB", highlights="recover", exposure=-2) < 3


@pytest.mark.slow
@patterns
def test_tiles_and_engines_make_no_difference(pattern, monkeypatch):
    path = shoot(scene(101, 123), pattern, gain=5)
    whole = developed(path, engine="numpy", **ONE_STOP_DOWN)
    use_small_tiles(monkeypatch)
    for engine in "numpy", "compiled":
        assert largest_gap(developed(path, engine=engine, **ONE_STOP_DOWN), whole) <= 1


@needs_data
def test_one_stop_overexposed():
    kodak, mcmaster = on_both_sets(lambda truth: developed(shoot(truth, gain=2), **ONE_STOP_DOWN))
    assert kodak >= 36.6
    assert mcmaster >= 35.8
