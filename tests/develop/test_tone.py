"""`--tone` and `--photo`."""

import colorsys
import io

import numpy as np
import pytest
import rawpy
from PIL import Image
from support import DATA, flat, largest_gap, needs_data, sampled, scene
from support.camera import developed, shoot
from support.dng import write_dng

import demosaic


def toned(light, **options):
    """Linear light through the standard curve."""
    path = write_dng("in.dng", np.rint(sampled(light) * 65535).astype(np.uint16))
    return demosaic.load(path, method="bilinear", color="linear", depth="float", tone="standard", **options)


def test_the_curve_lifts_the_middle_and_rolls_off_to_white():
    light = np.linspace(0, 1, 1001)
    curve = toned(np.broadcast_to(light[:, None], (4, 1001, 3)))[1, :, 1]
    slopes = np.diff(curve[2:-2])
    assert (slopes > 0).all()
    assert slopes[-1] < slopes[150] / 5
    assert curve[100] > 0.15
    assert curve[[0, -1]] == pytest.approx([0, 1], abs=0.002)


@pytest.mark.parametrize("color", [(0.6, 0.3, 0.1), (0.05, 0.2, 0.9), (0.02, 0.03, 0.01)])
@pytest.mark.parametrize("exposure", [0, 2])
def test_the_curve_keeps_hue_and_clips_no_channel_beyond_white(color, exposure):
    result = toned(flat(color, 4, 4, float), exposure=exposure)[1, 1]
    assert colorsys.rgb_to_hsv(*result)[0] == pytest.approx(colorsys.rgb_to_hsv(*color)[0], abs=0.001)
    assert result.max() < 1


def test_camera_is_standard_where_there_is_no_preview():
    path = shoot(scene())
    assert np.array_equal(developed(path, tone="camera"), developed(path, tone="standard"))


@pytest.mark.parametrize("gain", [0.03, 0.3, 1])
def test_an_automatic_exposure_under_a_curve_gives_middle_grey(gain):
    assert developed(shoot(scene(), gain=gain), tone="standard", exposure="auto").mean() == pytest.approx(115, abs=10)


def test_an_automatic_exposure_leaves_a_night_dark_and_snow_bright():
    night, snow = scene() // 6, 215 + scene() // 8
    night[:12, :12] = 255
    assert developed(shoot(night), tone="standard", exposure="auto").mean() < 40
    assert 200 < developed(shoot(snow), tone="standard", exposure="auto").mean() < 235


def test_an_automatic_exposure_leaves_a_given_curve_alone():
    assert demosaic.info(shoot(scene()), tone=(2, 1.1), exposure="auto")["tone"] == [2, 1.1]


@needs_data
def test_an_automatic_exposure_does_not_bleach_a_real_sky():
    """The camera's own JPEG has a mean level of 92."""
    assert 75 < developed(DATA / "raw/canon-30d.cr2", tone="camera", exposure="auto", method="superpixel").mean() < 125


def test_photo_stands_for_seven_options_that_can_each_be_overruled():
    path = shoot(scene(), gain=4, electrons=500)
    spelt_out = {"denoise": "auto", "highlights": "recover", "fringes": "auto", "tone": "camera"}
    spelt_out |= {"hot_pixels": True, "stripes": "auto", "sharpen": "auto"}
    assert np.array_equal(developed(path, photo=True), developed(path, **spelt_out))
    plain = {"denoise": 0, "highlights": "clip", "fringes": "none", "tone": "none", "sharpen": "none"}
    assert largest_gap(developed(path, photo=True, **plain), developed(path)) == 0


def test_photo_leaves_a_dng_linear(caplog):
    path = shoot(scene(), electrons=500)
    demosaic.convert(path, "photo.dng", photo=True)
    demosaic.convert(path, "untoned.dng", photo=True, tone="none")
    with rawpy.imread("photo.dng") as photo, rawpy.imread("untoned.dng") as untoned:
        assert np.array_equal(photo.raw_image, untoned.raw_image)
    assert not caplog.text


@needs_data
@pytest.mark.parametrize("name", ["canon-30d.cr2", "canon-s40-glare.crw"])
def test_camera_is_as_bright_as_the_preview(name):
    with rawpy.imread(str(DATA / "raw" / name)) as raw:
        preview = np.asarray(Image.open(io.BytesIO(raw.extract_thumb().data)))
    assert developed(DATA / "raw" / name, method="fast", tone="camera").mean() == pytest.approx(preview.mean(), abs=8)
