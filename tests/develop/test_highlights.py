"""`--highlights recover`, against the picture before it was overexposed."""

import numpy as np
import pytest
from support import QUAD, XTRANS, flat, largest_gap, needs_data, scene
from support.camera import cpsnr, developed, on_both_sets, shoot, use_small_tiles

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
