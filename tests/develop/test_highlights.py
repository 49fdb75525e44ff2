"""`--highlights recover`, against the picture before it was overexposed."""

import numpy as np
import pytest
from support import QUAD, XTRANS, flat, largest_gap, needs_data, noise, sampled, scene
from support.camera import TO_SRGB, cpsnr, developed, on_both_sets, shoot, use_small_tiles
from support.dng import XYZ_TO_SRGB, write_dng

import demosaic
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.pixels import Pixels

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


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_bright_light_that_is_not_saturated_keeps_its_bits_beside_a_highlight(engine):
    """A flat lifts the right half to twice white, and only a small spot on the left saturates."""
    mosaic, flat_field = (40000 + noise(96, 192, dtype=np.uint8).astype(np.uint16) for _ in range(2))
    mosaic[40:50, 20:30], flat_field[:, 96:] = 65535, 6000
    np.save("flat.npy", flat_field)
    options = {"pattern": "RGGB", "flat": "flat.npy", "depth": "float", "method": "bilinear", "engine": engine}
    np.save("light.npy", mosaic)
    recovered, plain = (demosaic.load("light.npy", highlights=how, **options)[:, 48:] for how in ("recover", "clip"))
    assert plain.max() > 2
    assert np.array_equal(recovered, plain)


@patterns
def test_a_list_of_pixels_has_the_mean_and_the_highest_of_their_nearest_samples(pattern):
    cell, mosaic = Pattern.parse(pattern), noise(30, 36, dtype=np.float32)
    places = np.random.default_rng(0).permutation(np.arange(mosaic.size).reshape(30, 36)[3:-3, 3:-3].ravel())
    pixels = Pixels.at(places, mosaic, mosaic, cell)
    assert sorted(pixels.places) == sorted(places)
    colors = cell.filters_at(np.arange(30), np.arange(36))
    for index, (y, x) in enumerate(zip(*np.divmod(pixels.places, 36), strict=True)):
        assert pixels.own[index] == colors[y, x]
        for channel in range(3):
            squares = (np.s_[y - reach : y + reach + 1, x - reach : x + reach + 1] for reach in range(3))
            nearest = next(found for square in squares if len(found := mosaic[square][colors[square] == channel]))
            assert pixels.colors[channel, index] == pytest.approx(nearest.mean())
            assert pixels.levels[channel, index] == pytest.approx(max(nearest.max(), 0.01))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "compiled"])
def test_the_number_of_threads_changes_no_bit(engine):
    path = shoot(scene(1100, 240), gain=4, fringe=0.002)
    options = {"highlights": "recover", "fringes": "1.002,0.998", "depth": "float", "engine": engine}
    assert np.array_equal(*(demosaic.load(path, threads=threads, **options) for threads in (1, 3)))


def test_a_blown_middle_that_a_flat_has_lifted_is_no_darker_than_its_rim():
    radius = np.hypot(*(np.indices((96, 192)) - np.reshape((48, 144), (2, 1, 1))))
    np.save("light.npy", (200000 / (1 + (radius / 12) ** 2)).clip(0, 65535).astype(np.uint16))
    flat_field = 40000 + noise(96, 192, dtype=np.uint8).astype(np.uint16)
    flat_field[:, 96:] = 6000
    np.save("flat.npy", flat_field)
    picture = demosaic.load("light.npy", pattern="RGGB", flat="flat.npy", highlights="recover", depth="float")
    assert picture[radius < 8].min() > 0.98 * picture[radius < 30].max() > 2
