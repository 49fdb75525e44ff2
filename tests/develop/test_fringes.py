"""`--fringes`, against a lens whose fault is known."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import QUAD, XTRANS, flat, largest_gap, needs_data, noise
from support.camera import cpsnr, developed, on_both_sets, shoot, use_small_tiles

import demosaic
from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB
from demosaic.develop.aberration.shifting import Shift, cubic, linear, shifted, sinc
from demosaic.develop.highlights.programs import on_mosaics
from demosaic.planes import H, V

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
    assert kodak >= 36.8
    assert mcmaster >= 35.7


def test_a_smooth_coloured_glow_shows_no_aberration():
    glow = 0.004 + 1 / (1 + np.hypot(*(np.indices((192, 192)) - 95.3))[..., None] ** 2 / 900) ** 2 * (1, 0.7, 0.4)
    path = shoot(255 * glow ** (1 / 2.2), gain=16, electrons=20000)
    assert set(demosaic.info(path, fringes="auto")["fringes"]) == {1}


@pytest.mark.parametrize("reach", [1, 2, 3, 5, 12])
@pytest.mark.parametrize("weights_at", [linear, cubic, sinc])
def test_a_wave_is_interpolated_at_any_distance_within_reach(reach, weights_at):
    def wave(y, x):
        return np.sin(0.15 * y + 0.14 * x).astype(np.float32)

    def moved(picture, distance):
        shifts = {V: Shift(distance[0, 0] * 0, reach), H: Shift(distance[0, 0], reach)}
        return shifted(picture, picture, shifts, weights_at, -1)

    (y, x), whole = np.indices((80, 80)), Region(0, 0, 80, 80)
    distances = np.random.default_rng(0).integers(-8 * reach, 8 * reach + 1, (40, 40)).repeat(2, 0).repeat(2, 1) / 8
    result = on_mosaics(moved, [wave(y, x), distances.astype(np.float32)], (), RGGB, whole, whole, "numpy")
    assert np.abs(result - wave(y, x - distances))[20:-20, 20:-20].max() < 0.01
