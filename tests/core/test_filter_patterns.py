"""Patterns whose filters are not red, green and blue: their names, and what they record."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from demosaic import InputError, UsageError
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern


@pytest.mark.parametrize(
    ("name", "written", "family"),
    [
        ("RCCB", "RW/WB", "RCCB"),
        ("cbrc", "WB/RW", "RCCB"),
        ("RCCG", "RW/WG", "2 x 2 RGW"),
        ("RC/CB", "RC/CB", "2 x 2 RBC"),
        ("RYYB", "RY/YB", "RYYB"),
        ("CYGM", "CY/GM", "CYGM"),
        ("CYYM", "CY/YM", "2 x 2 CMY"),
        ("WBWG/BWGW/WGWR/GWRW", "WBWG/BWGW/WGWR/GWRW", "RGBW"),
        ("rgb-ir", "BGRG/GIGI/RGBG/GIGI", "RGB-IR"),
        ("polar", "90,45/135,0", "polarisation"),
        ("0, -45 / 45, 270", "0,135/45,90", "polarisation"),
        ("90,45,135,0", "90,45/135,0", "polarisation"),
        ("0,60,120/120,0,60/60,120,0", "0,60,120/120,0,60/60,120,0", "3 x 3 polarisation"),
    ],
)
def test_a_name_is_written_so_that_it_reads_back(name, written, family):
    pattern = Pattern.parse(name)
    assert (str(pattern), pattern.family, pattern.is_rgb) == (written, family, False)
    assert Pattern.parse(written) == pattern


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("RCCC", "none is a mixture of the others"),
        ("RC/CW", "none is a mixture of the others"),
        ("RG/YI", "none of its filters passes blue"),
        ("0,90/90,180", "three different angles"),
        ("0,45/90", "unknown pattern"),
        ("0,45/90,nan", "unknown pattern"),
        ("R,45/90,B", "unknown pattern"),
        ("/", "unknown pattern"),
    ],
)
def test_a_pattern_that_cannot_give_three_channels_is_refused_with_the_reason(name, reason):
    with pytest.raises(UsageError, match=reason):
        Pattern.parse(name)


@given(st.text("RGBWYCMI/, -.0459e", max_size=20))
def test_any_text_is_a_pattern_or_a_usage_error(text):
    try:
        pattern = Pattern.parse(text)
    except UsageError:
        return
    assert np.linalg.matrix_rank(pattern.weights) == 3


def test_each_filter_records_its_share_of_the_light():
    light = np.full((2, 4, 3), (30, 120, 240), np.uint8)
    assert Pattern.parse("RGBW/YCMI").sample(light, 20).tolist() == [[50, 140, 255, 150], [95, 200, 155, 20]]
    assert Pattern.parse("RCCB").sample(light[:, :2], 20).tolist() == [[30, 130], [130, 240]]


def test_polarisers_follow_the_law_of_malus():
    angle = np.radians(20)
    stokes = np.full((2, 2, 3), (1, np.cos(2 * angle), np.sin(2 * angle)))
    assert np.allclose(Pattern.parse("polar").sample(stokes), np.cos(np.radians([[90, 45], [135, 0]]) - angle) ** 2)


@pytest.mark.parametrize("name", ["CY/GM", "rgb-ir", "polar"])
@given(area=st.builds(Region, *[st.integers(0, 7)] * 2, *[st.integers(6, 13)] * 2), exif=st.integers(1, 8))
def test_the_pattern_follows_a_crop_flip_or_turn(name, area, exif):
    orientation, pattern, light = Orientation.from_exif(exif), Pattern.parse(name), np.full((20, 20, 3), (9.0, 2, 5))
    shown, turned = orientation.show(pattern.sample(light)[area.slices]), pattern.as_shown(area, orientation)
    assert np.array_equal(turned.sample(light[: shown.shape[0], : shown.shape[1]]), shown)
    assert turned.as_stored(area, orientation) == pattern


def test_what_needs_red_green_and_blue_says_so():
    with pytest.raises(InputError, match="the pattern is RCCB, and this needs red, green and blue"):
        _ = Pattern.parse("RCCB").colors
