"""Each format, as other programs read it."""

import io
import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms
from support import noise, pitfall, read_png, run, sampled, scene, write_png
from support.dng import photograph

import demosaic
from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.write import png_filters, save, tiff

needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")


def read_ppm(path):
    with open(path, "rb") as file:
        assert file.readline() == b"P6\n"
        width, height = map(int, file.readline().split())
        dtype = {b"255\n": "u1", b"65535\n": ">u2"}[file.readline()]
        return np.frombuffer(file.read(), dtype).reshape(height, width, 3)


READERS = {
    "png": read_png,
    "tif": tifffile.imread,
    "ppm": read_ppm,
    "npy": np.load,
    "fits": lambda path: np.moveaxis(fits.getdata(path), 0, -1),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "depth", "default"),
    [
        *[("png", depth, depth == 8) for depth in (8, 16)],
        *[("ppm", depth, depth == 16) for depth in (8, 16)],
        *[(suffix, depth, depth == 16) for suffix in ("tif", "npy") for depth in (8, 16, "float")],
        *[("fits", depth, depth == "float") for depth in (8, 16, "float")],
    ],
)
def test_a_lossless_format_holds_the_picture(suffix, depth, default):
    run(photograph("in.dng", scene(531, 45)), f"out.{suffix}", *[] if default else ["--depth", depth])
    to_measure = {"method": "photometric", "color": "linear"} if suffix == "fits" else {}
    assert np.array_equal(READERS[suffix](f"out.{suffix}"), demosaic.load("in.dng", depth=depth, **to_measure))


@pytest.mark.parametrize("shape", [(1, 1), (8, 8), (9, 23), (700, 41), (777, 16)])
@pytest.mark.parametrize("channels", [1, 3])
def test_jpeg_in_strips_decodes_as_one_that_libjpeg_makes_whole(shape, channels):
    pixels = np.random.default_rng(0).integers(0, 256, (*shape, channels), np.uint8)
    save("strips.jpg", replace(Picture.of(pixels), threads=2))
    Image.fromarray(pixels if channels == 3 else pixels[..., 0]).save("whole.jpg", quality=95, subsampling=0)
    np.testing.assert_array_equal(Image.open("strips.jpg"), Image.open("whole.jpg"))


def test_jpeg_holds_the_picture_without_subsampling():
    run(photograph("in.dng", scene()), "out.JPG")
    picture = Image.open("out.JPG")
    assert demosaic.score(demosaic.load("in.dng", depth=8), np.asarray(picture)).cpsnr > 40
    assert [layer[1:3] for layer in picture.layer] == [(1, 1)] * 3


@given(
    height=st.integers(1, 600), width=st.integers(1, 30), dtype=st.sampled_from(["u1", "u2"]), kind=st.integers(0, 2)
)
def test_png_decodes_to_what_was_written(height, width, dtype, kind):
    pixels = [noise(height, width, 3, dtype=dtype), scene(height, width, dtype), np.ones((height, width, 3), dtype)][
        kind
    ]
    save("out.png", Picture.of(pixels))
    assert np.array_equal(read_png("out.png"), pixels)
    assert Image.open("out.png").verify() is None


def test_paeth_is_the_specifications_for_all_bytes():
    left, above = np.indices((256, 256))
    for corner in range(256):
        candidates = np.stack([left, above, left * 0 + corner])
        expected = np.choose(np.abs(left + above - corner - candidates).argmin(axis=0), candidates)
        assert np.array_equal(png_filters._paeth(*candidates.astype(np.uint8)), expected)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_bytes_do_not_depend_on_the_thread_count(suffix):
    photograph("in.dng", scene(1100, 40))
    assert len({run("in.dng", "-", "--format", suffix, "--threads", count).stdout for count in (1, 2, 5)}) == 1


def test_bigtiff_takes_over_past_the_limit(monkeypatch):
    monkeypatch.setattr(tiff, "CLASSIC_LIMIT", 1000)
    save("out.tif", Picture.of(scene(), SRGB))
    with tifffile.TiffFile("out.tif") as file:
        assert file.is_bigtiff
        assert np.array_equal(file.asarray(), scene())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "color"), [("a.tif", "srgb"), ("a.jpg", "srgb"), ("a.tif", "linear"), ("a.png", "linear")]
)
def test_a_color_manager_gets_the_true_colors_from_the_profile(name, color):
    run(photograph("in.dng", scene()), name, "--color", color, "--depth", 8, "--quality", 100)
    picture = Image.open(name)
    managed = ImageCms.profileToProfile(
        picture, io.BytesIO(picture.info["icc_profile"]), ImageCms.createProfile("sRGB")
    )
    assert demosaic.score(demosaic.load("in.dng", depth=8), np.asarray(managed)).cpsnr > 42


@pytest.mark.slow
def test_png_is_tagged_srgb_only_when_it_is():
    run(photograph("in.dng", scene()), "camera.png")
    run(write_png("in.png", sampled(scene())), "bare.png", "-p", "RGGB")
    assert Image.open("camera.png").info["srgb"] == 0
    assert not {"srgb", "gamma", "icc_profile"} & set(Image.open("bare.png").info)


@pytest.mark.slow
@needs_exiftool
@pitfall("EXIF")
@pytest.mark.parametrize("name", ["out.jpg", "out.tif", "out.png"])
@pytest.mark.parametrize("byte_order", "<>")
def test_exif_is_carried_over_with_the_orientation_reset(name, byte_order):
    shot = {"LensModel": "Lens <50>", "ExposureTime": 0.004, "FNumber": 2.8, "ISO": 400, "FocalLength": 50}
    shot |= {"DateTimeOriginal": "2020:02:03 04:05:06", "GPSLatitude": 48.5, "GPSLatitudeRef": "N", "Model": "Sensor"}
    photograph("in.dng", scene(), orientation=6, storage={"byteorder": byte_order})
    subprocess.run(["exiftool", "-q", "-n", *(f"-{key}={value}" for key, value in shot.items()), "in.dng"], check=True)

    def tags(*options):
        run("in.dng", name, *options)
        return json.loads(subprocess.check_output(["exiftool", "-json", "-n", name]))[0]

    carried = tags()
    assert {key: carried.get(key) for key in shot} == shot
    assert (carried["Orientation"], carried["ImageWidth"], carried.get("Warning")) == (1, 64, None)
    assert not set(shot) & set(tags("--strip"))
