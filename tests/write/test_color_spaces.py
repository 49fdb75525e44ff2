"""The colour spaces against their standards, and their profiles as littleCMS reads them."""

import io

import numpy as np
import pytest
from PIL import Image, ImageCms
from support import largest_gap, scene
from support.dng import linear
from support.writing import written

from demosaic.core.spaces import SPACES
from demosaic.engine.picture import Picture


@pytest.mark.parametrize(
    ("name", "luminances"),
    [
        ("srgb", (0.2126, 0.7152, 0.0722)),
        ("display-p3", (0.2290, 0.6917, 0.0793)),
        ("adobe-rgb", (0.29734, 0.62736, 0.07529)),
        ("prophoto", (0.2880, 0.7119, 0.0001)),
        ("rec2020-linear", (0.2627, 0.6780, 0.0593)),
    ],
)
def test_the_primaries_have_their_standards_luminances(name, luminances):
    assert SPACES[name].to_xyz[1] == pytest.approx(luminances, abs=1e-4)
    assert SPACES[name].from_linear_srgb.sum(axis=1) == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("name", "grey"), [("srgb", 0.4614), ("adobe-rgb", 0.4585), ("prophoto", 0.3857), ("linear", 0.18)]
)
def test_a_transfer_function_encodes_middle_grey_and_can_be_undone(name, grey):
    transfer, light = SPACES[name].transfer, np.array([-0.01, 0, 0.001, 0.003, 0.18, 1, 4])
    assert transfer.encode(light)[[1, 4, 5]] == pytest.approx([0, grey, 1], abs=1e-4)
    assert transfer.decode(transfer.encode(light)) == pytest.approx(light)


@pytest.mark.parametrize("format_name", ["png", "tiff", "jpeg"])
@pytest.mark.parametrize("name", ["display-p3", "adobe-rgb", "prophoto", "rec2020-linear"])
def test_littlecms_finds_the_way_back_to_srgb(name, format_name):
    space, truth = SPACES[name], scene() // 2 + 80
    encoded = space.transfer.encode(linear(truth / 255) @ space.from_linear_srgb.T)
    picture = Picture.of(np.rint(255 * encoded).astype(np.uint8), space)
    opened = Image.open(io.BytesIO(written(format_name, picture, quality=100)))
    managed = ImageCms.profileToProfile(opened, io.BytesIO(opened.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    assert largest_gap(managed, truth) <= (8 if format_name == "jpeg" else 2)
    assert largest_gap(opened, truth) > 5


@pytest.mark.parametrize("format_name", ["png", "tiff", "jpeg"])
def test_one_channel_gets_no_rgb_profile(format_name):
    data = written(format_name, Picture.of(scene()[..., 0], SPACES["linear"]))
    assert not Image.open(io.BytesIO(data)).info.get("icc_profile")
