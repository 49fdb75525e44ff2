"""Chapter 6 of the DNG specification. What a camera records of known colours must give those colours back."""

import numpy as np
import pytest
from support import DATA, largest_gap, needs_data, sampled
from support.dng import XYZ_TO_SRGB, write_dng

import demosaic

BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
# The CIE's illuminants, and a black body, by their temperatures.
WHITES = {
    2856: (1.0985, 1, 0.35585),
    3500: (1.03742, 1, 0.52221),
    5003: (0.96422, 1, 0.82521),
    6504: (0.95047, 1, 1.08883),
}
TUNGSTEN = np.array([[0.87, -0.41, 0.04], [-0.46, 1.24, 0.25], [-0.03, 0.09, 0.72]])
DAYLIGHT = np.array([[0.74, -0.24, -0.06], [-0.54, 1.32, 0.25], [-0.10, 0.18, 0.66]])
TWO_LIGHTS = {"matrix": TUNGSTEN, "illuminant": 17, "second_matrix": DAYLIGHT, "second_illuminant": 21}
COLORS = np.array([[0.45, 0.25, 0.2], [0.04, 0.05, 0.3], [0.06, 0.3, 0.07], [0.4, 0.04, 0.05], [0.3, 0.3, 0.3]])


def srgb_to_xyz(kelvin):
    """With sRGB's white at that of this light."""
    scaling = np.diag(BRADFORD @ WHITES[kelvin] / (BRADFORD @ WHITES[6504]))
    return np.linalg.inv(BRADFORD) @ scaling @ BRADFORD @ np.linalg.inv(XYZ_TO_SRGB)


def mixed(warm, cool, kelvin, cool_kelvin=6500):
    share = np.clip((1 / kelvin - 1 / cool_kelvin) / (1 / 2850 - 1 / cool_kelvin), 0, 1)
    return share * warm + (1 - share) * cool


def chart(srgb_to_camera, **tags):
    neutral = srgb_to_camera.sum(axis=1)
    stripes = (COLORS @ srgb_to_camera.T / neutral.max())[None].repeat(8, 0).repeat(8, 1)
    samples = np.rint(sampled(stripes) * 65535).astype(np.uint16)
    return write_dng("in.dng", samples, **{"neutral": neutral / neutral.max()} | tags)


def error(path, **options):
    return largest_gap(
        demosaic.load(path, method="bilinear", color="linear", depth="float", **options)[4, 4::8], COLORS
    )


@pytest.mark.parametrize("kelvin", WHITES)
def test_the_matrices_are_mixed_for_the_balance_in_use(kelvin):
    to_camera = mixed(TUNGSTEN, DAYLIGHT, kelvin) @ srgb_to_xyz(kelvin)
    assert error(chart(to_camera, **TWO_LIGHTS)) < 0.001
    xy = np.divide(WHITES[kelvin][:2], sum(WHITES[kelvin]))
    assert error(chart(to_camera, neutral=None, white_xy=xy, **TWO_LIGHTS)) < 0.001
    badly_set = chart(to_camera, neutral=(0.4, 1, 0.9), **TWO_LIGHTS)
    assert error(badly_set, white_balance=1 / to_camera.sum(axis=1)) < 0.001
    assert error(badly_set, white_balance=f"{kelvin}K") < 0.002


def test_the_daylight_matrix_can_be_asked_for():
    path = chart(TUNGSTEN @ srgb_to_xyz(2856), **TWO_LIGHTS)
    to_camera = DAYLIGHT @ np.linalg.inv(XYZ_TO_SRGB)
    expected = np.linalg.inv(to_camera / to_camera.sum(axis=1, keepdims=True))
    assert largest_gap(demosaic.info(path, color_matrix="daylight")["color_matrix"], expected) < 0.001


def test_a_single_matrix_is_adapted_to_the_light():
    assert error(chart(DAYLIGHT @ srgb_to_xyz(2856), matrix=DAYLIGHT)) < 0.001


def test_the_white_is_found_where_the_two_matrices_differ_widely():
    warm = np.array([[1.83, -0.82, -0.25], [0.14, 0.9, -0.04], [0.08, 0.07, 0.26]])
    cool = np.array([[1.03, -0.42, -0.06], [-0.23, 1.06, 0.19], [0.01, 0.11, 0.55]])
    tags = {"matrix": warm, "illuminant": 3, "second_matrix": cool, "second_illuminant": 23}
    assert error(chart(mixed(warm, cool, 3500, 5000) @ srgb_to_xyz(3500), **tags)) < 0.002


def forward_profile():
    """Its tags, and the matrix from sRGB to the camera that they describe at 3500 K."""
    crosstalk = [np.eye(3) * (1 - 3 * share) + share for share in (0.15, 0.1)]
    forward = [srgb_to_xyz(5003) @ np.linalg.inv(each) for each in crosstalk]
    body, analog = np.array([[1.05, 0.04, 0], [0, 1, 0], [0, -0.03, 0.92]]), np.array([1.2, 1, 1.1])
    model_neutral = mixed(TUNGSTEN, DAYLIGHT, 3500) @ WHITES[3500]
    to_model = model_neutral[:, None] * np.linalg.inv(mixed(*forward, 3500)) @ srgb_to_xyz(5003)
    tags = {"forward": forward[0], "second_forward": forward[1], "analog_balance": analog}
    return TWO_LIGHTS | tags | {"body_matrix": body, "second_body_matrix": body}, analog[:, None] * body @ to_model


def test_forward_matrices_are_mixed_and_follow_the_bodys_own_calibration():
    tags, to_camera = forward_profile()
    assert error(chart(to_camera, **tags)) < 0.001


def test_forward_matrices_that_belong_with_a_hue_map_are_not_used_without_it():
    tags, _ = forward_profile()
    to_camera = (
        tags["analog_balance"][:, None] * tags["body_matrix"] @ mixed(TUNGSTEN, DAYLIGHT, 3500) @ srgb_to_xyz(3500)
    )
    assert error(chart(to_camera, hue_map=(0, 1.3, 1) * 4, **tags)) < 0.001


@pytest.mark.parametrize("seed", range(10))
def test_grey_stays_grey_with_any_gains(seed):
    gains, path = 8 ** np.random.default_rng(seed).uniform(-1, 1, 3), chart(np.eye(3), **TWO_LIGHTS)
    assert np.sum(demosaic.info(path, white_balance=gains)["color_matrix"], axis=1) == pytest.approx(1, abs=0.001)


@needs_data
def test_a_makers_raw_and_its_dng_have_the_same_colors():
    demosaic.convert(raw := DATA / "raw/kodak-dc50.kdc", "out.dng", method="none")
    ours, theirs = (demosaic.info(each, white_balance="3000K")["color_matrix"] for each in (raw, "out.dng"))
    assert largest_gap(ours, theirs) < 0.001
