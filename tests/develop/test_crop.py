"""A crop is that part of the whole picture, and costs only its own pixels."""

import numpy as np
import pytest
from support import XTRANS, largest_gap, scene
from support.dng import photograph

import demosaic
from demosaic.core.errors import InputError, UsageError


@pytest.mark.slow
@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("pattern", "method"), [("GRBG", "gbtf"), ("RGGB", "superpixel")])
def test_a_crop_is_that_part_of_the_upright_picture(orientation, pattern, method):
    path = photograph("in.dng", scene(65, 97), pattern, orientation=orientation, crop_origin=(3, 2), crop_size=(91, 61))
    whole = demosaic.load(path, method=method, exposure="auto", white_balance="auto")
    part = demosaic.load(path, method=method, exposure="auto", white_balance="auto", crop="13x9+5+16")
    assert np.array_equal(part, whole[16:25, 5:18])


def test_a_crop_of_xtrans_may_be_smaller_than_its_pattern():
    path = photograph("in.dng", scene(48, 60), XTRANS)
    whole, part = (demosaic.load(path, method="any-pattern", crop=crop) for crop in (None, (3, 1, 7, 47)))
    assert largest_gap(part, whole[47:, 7:10]) <= 1


def test_no_rotate_gives_the_picture_as_it_lay_on_the_sensor():
    as_stored = demosaic.load(photograph("level.dng", scene()), method="gbtf")
    turned = photograph("turned.dng", scene(), orientation=6)
    assert np.array_equal(demosaic.load(turned, method="gbtf", no_rotate=True), as_stored)
    assert np.array_equal(demosaic.load(turned, method="gbtf", no_rotate=True, crop="10x20"), as_stored[-10:, :20])


def test_a_crop_with_a_network_differs_only_by_rounding():
    path = photograph("in.dng", scene())
    assert largest_gap(demosaic.load(path, crop="20x10+0+54"), demosaic.load(path)[-10:, :20]) <= 1


def test_a_crop_beyond_the_picture_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"in.dng: --crop 60x10\+5\+0 reaches beyond the picture of 64 x 96"):
        demosaic.load(photograph("in.dng", scene(), orientation=6), crop="60x10+5+0")


@pytest.mark.parametrize("crop", ["0x5+1+1", "5x5-1+1", "5", "5x5+1", (1, 2, 3), (5, 5, 0.5, 0)])
def test_a_malformed_crop_is_refused(crop):
    with pytest.raises(UsageError, match="--crop takes"):
        demosaic.load("unread.dng", crop=crop)
