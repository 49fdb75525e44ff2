"""Colour spaces, and white balance by temperature."""

import numpy as np
import pytest
from support import flat, largest_gap, sampled, write_png
from support.dng import NEUTRAL, TO_SRGB, XYZ_TO_SRGB, photograph, write_dng

import demosaic
from demosaic.core.errors import InputError, UsageError
from demosaic.core.spaces import SPACES, xyz_of
from demosaic.options.rendering import COLOR_SPACES

XYZ_TO_CAMERA = NEUTRAL[:, None] * np.linalg.inv(TO_SRGB) @ XYZ_TO_SRGB
# The CIE's illuminants A, D50, D65 and D75.
CHROMATICITIES = {
    "2856K": (0.44757, 0.40745),
    "5003K": (0.34567, 0.35850),
    "6504k": (0.31271, 0.32902),
    "7504 K": (0.29902, 0.31485),
}


def test_the_option_takes_every_space():
    assert tuple(SPACES) == COLOR_SPACES


@pytest.mark.parametrize(
    ("space", "expected"),
    [("display-p3", (234, 51, 35)), ("adobe-rgb", (219, 0, 0)), ("prophoto", (179, 70, 26))],
)
def test_srgbs_red_has_its_known_values_in_wider_spaces(space, expected):
    picture = demosaic.load(photograph("red.dng", flat((255, 0, 0))), color=space, depth=8)
    assert largest_gap(picture, expected) <= (5 if space == "adobe-rgb" else 1)  # which is very steep at black


def grey_card(chromaticity, xyz_to_camera=XYZ_TO_CAMERA, **tags):
    samples = sampled(flat(20000 * xyz_to_camera @ xyz_of(chromaticity)))
    return write_dng("card.dng", samples, **{"matrix": xyz_to_camera} | tags)


@pytest.mark.parametrize("temperature", CHROMATICITIES)
def test_a_grey_card_is_grey_at_the_temperature_of_its_light(temperature):
    color = demosaic.load(grey_card(CHROMATICITIES[temperature]), white_balance=temperature, color="camera")[9, 9]
    assert color / color[1] == pytest.approx(1, abs=0.004)


def test_a_temperature_needs_a_matrix():
    with pytest.raises(InputError, match="5200K needs a camera's colour matrix"):
        demosaic.load(write_png("bare.png", sampled(flat(9))), pattern="RGGB", white_balance="5200K")


@pytest.mark.parametrize("temperature", ["500K", "90000K", "5200", "K"])
def test_an_impossible_temperature_is_refused(temperature):
    with pytest.raises(UsageError, match=r"--white-balance takes .*temperature"):
        demosaic.load("unread.dng", white_balance=temperature)
