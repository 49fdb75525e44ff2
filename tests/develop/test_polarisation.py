"""Polarisation sensors, against the law of Malus."""

import colorsys

import numpy as np
import pytest
from support import largest_gap, refused, scene, write_png

import demosaic

SONY = [[90, 45], [135, 0]]


def recorded(degree, angle, polarisers=SONY):
    """Of light of intensity 1, of which the share `degree` is polarised."""
    cell = (1 - degree) / 2 + degree * np.cos(np.radians(np.subtract(polarisers, angle))) ** 2
    return np.tile(cell, (16, 16)).astype(np.float32)


@pytest.mark.parametrize(("pattern", "polarisers"), [("polar", SONY), ("0,45/135,90", [[0, 45], [135, 90]])])
@pytest.mark.parametrize("angle", [0, 20, 70, 110, 160])
def test_floats_are_stokes_values_with_their_signs(pattern, polarisers, angle):
    twice = np.radians(2 * angle)
    stokes = demosaic.reconstruct(recorded(0.6, angle, polarisers), pattern)
    assert largest_gap(stokes, (1, 0.6 * np.cos(twice), 0.6 * np.sin(twice))) < 1e-4


@pytest.mark.parametrize("angle", [10, 45, 100, 150])
def test_integers_show_the_angle_as_hue_and_the_degree_as_saturation(angle):
    picture = demosaic.reconstruct(np.rint(recorded(0.6, angle) * 65535).astype(np.uint16), "polar")
    assert colorsys.rgb_to_hsv(*picture[9, 9] / 65535) == pytest.approx((angle / 180, 0.6, 0.5), abs=0.005)


def test_the_diffuse_part_is_what_the_best_polariser_leaves():
    assert largest_gap(demosaic.reconstruct(recorded(0.6, 33), "polar", polar="diffuse"), 0.2) < 1e-4


def test_the_engines_agree():
    mosaic = scene(dtype=np.float32)[..., 1] * np.tile(recorded(0.4, 25), (2, 3))
    numpy, compiled = (demosaic.reconstruct(mosaic, "polar", engine=each) for each in ("numpy", "compiled"))
    assert largest_gap(numpy, compiled) < 1e-5


def test_polarisers_cannot_be_simulated_from_a_picture():
    assert "no polarisation" in refused("mosaic", write_png("in.png", scene()), "out.png", "-p", "polar", status=2)


@pytest.mark.parametrize(("mean", "dtype"), [(60, np.uint8), (300, np.uint16), (20000, np.uint16)])
def test_the_degree_does_not_depend_on_how_many_bits_are_in_use(mean, dtype):
    cell = np.rint(mean * (1 + 0.9 * np.cos(2 * np.radians([[90, 45], [135, 0]]))))
    color = demosaic.reconstruct(np.tile(cell, (16, 16)).astype(dtype), "polar")[16, 16]
    assert 1 - color.min() / color.max() == pytest.approx(0.9, abs=0.02)
