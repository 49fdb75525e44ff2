"""`--fringes`, against a lens whose fault is known."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import QUAD, XTRANS, flat, largest_gap, needs_data, noise
from support.camera import cpsnr, developed, on_both_sets, shoot, use_small_tiles

import demosaic

patterns = pytest.mark.parametrize("pattern", ["GBRG", XTRANS, QUAD])


def gravel(height=240, width=360):
    texture = gaussian_filter(noise(height, width, dtype=float) - 0.5, 2)
    return np.rint((0.6 + 0.3 * np.tanh(30 * texture))[..., None] * (250, 230, 200)).astype(np.uint8)


@pytest.mark.slow
@patterns
@pytest.mark.parametrize("fringe", [0.005, -0.014], ids=["1 pixel", "3 pixels the other way"])
def test_fringes_are_measured_and_removed(pattern, fringe):
    path = shoot(gravel(), pattern, fringe=fringe)
    sizes = np.array(demosaic.info(path, fringes="auto")["fringes"])
    assert sizes - 1 == pytest.approx([fringe, -fringe] * 2, rel=0.1)
    assert cpsnr(gravel(), developed(path, fringes="auto")) > cpsnr(gravel(), developed(path)) + (
        3 if pattern == QUAD else 6
    )


@pytest.mark.parametrize("rgb", [gravel(), flat(120, 200, 200, np.uint8), noise(200, 200, 3), gravel(20, 20)])
def test_nothing_is_done_where_there_are_none_or_it_cannot_tell(rgb):
    path = shoot(rgb, electrons=5000)
    assert np.array_equal(developed(path, fringes="auto"), developed(path))


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["GBRG", XTRANS])
def test_tiles_and_engines_make_no_difference(pattern, monkeypatch):
    path, options = shoot(gravel(101, 123), pattern, fringe=0.01), {"fringes": "1.01,0.99", "method": "photometric"}
    whole = developed(path, engine="numpy", **options)
    assert largest_gap(developed(path, engine="compiled", **options), whole) <= 1
    use_small_tiles(monkeypatch)
    assert largest_gap(developed(path, engine="numpy", **options), whole) <= 1


def test_a_flat_color_stays_as_it_is():
    path = shoot(flat((200, 90, 40), 65, 65, np.uint8))
    assert largest_gap(developed(path, fringes="1.02,0.98"), (200, 90, 40)) <= 1


@needs_data
def test_fringes_of_a_pixel_on_photographs():
    kodak, mcmaster = on_both_sets(lambda truth: developed(shoot(truth, fringe=0.002), fringes="auto"))
    assert kodak >= 36.3
    assert mcmaster >= 35.5


def test_a_smooth_coloured_glow_shows_no_aberration():
    glow = 0.004 + 1 / (1 + np.hypot(*(np.indices((192, 192)) - 95.3))[..., None] ** 2 / 900) ** 2 * (1, 0.7, 0.4)
    path = shoot(255 * glow ** (1 / 2.2), gain=16, electrons=20000)
    assert set(demosaic.info(path, fringes="auto")["fringes"]) == {1}
