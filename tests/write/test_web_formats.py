"""WebP, AVIF and JPEG XL, as Pillow, littleCMS, exiftool and the tools of libjxl and libavif read them."""

import io
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms
from support import files_in, flat, largest_gap, noise, read_png, refused, run, sampled, scene
from support.dng import linear, photograph
from support.writing import written

import demosaic
from demosaic.core.spaces import SPACES
from demosaic.engine.picture import Picture

NAMES = ["webp", "avif", "jxl"]
DECODERS = {"webp": imagecodecs.webp_decode, "avif": imagecodecs.avif_decode, "jxl": imagecodecs.jpegxl_decode}
CALIBRATED = [name for name, space in SPACES.items() if space.is_calibrated]
each_format = pytest.mark.parametrize("name", NAMES)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def decoded(path):
    return DECODERS[Path(path).suffix[1:]](Path(path).read_bytes())


def mean_gap(first, second):
    return np.abs(np.subtract(first, second, dtype=float)).mean()


def in_space(srgb, space, dtype):
    encoded = space.transfer.encode(linear(srgb / 255) @ space.from_linear_srgb.T)
    return (encoded if np.dtype(dtype).kind == "f" else np.rint(np.iinfo(dtype).max * encoded)).astype(dtype)


@each_format
@given(
    height=st.integers(1, 40) | st.sampled_from([16, 600]), width=st.integers(1, 40), channels=st.sampled_from([1, 3])
)
def test_quality_100_is_exact_in_any_shape(name, height, width, channels):
    pixels = noise(height, width, channels)
    found = np.atleast_3d(DECODERS[name](written(name, Picture.of(pixels), quality=100)))
    assert found.shape[:2] == (height, width)
    assert largest_gap(found, pixels) == 0


@each_format
@pytest.mark.parametrize("channels", [1, 3])
def test_a_lower_quality_is_smaller_and_further_off(name, channels):
    pixels = scene()[..., :channels]
    low, usual = (written(name, Picture.of(pixels), quality=quality) for quality in (30, 95))
    assert len(low) < len(usual)
    assert mean_gap(np.atleast_3d(DECODERS[name](usual)), pixels) < min(
        mean_gap(np.atleast_3d(DECODERS[name](low)), pixels), 2
    )


@pytest.mark.parametrize("name", ["webp", "avif"])
@pytest.mark.parametrize("color", CALIBRATED)
def test_littlecms_finds_the_way_back_to_srgb(name, color):
    truth = scene() // 2 + 80
    opened = Image.open(
        io.BytesIO(written(name, Picture.of(in_space(truth, SPACES[color], "u1"), SPACES[color]), quality=100))
    )
    managed = ImageCms.profileToProfile(opened, io.BytesIO(opened.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    assert largest_gap(managed, truth) <= 2


@needs("djxl")
@pytest.mark.parametrize("quality", [98, 100])
@pytest.mark.parametrize("color", CALIBRATED)
def test_libjxl_finds_the_way_back_to_srgb(color, quality):
    truth = scene() // 2 + 80
    picture = Picture.of(in_space(truth, SPACES[color], "u2"), SPACES[color])
    Path("a.jxl").write_bytes(written("jxl", picture, quality=quality))
    subprocess.run(["djxl", "a.jxl", "a.png", "--icc_out=a.icc"], check=True, capture_output=True)
    opened = Image.fromarray(np.rint(read_png("a.png") / 257).astype(np.uint8))
    assert mean_gap(ImageCms.profileToProfile(opened, "a.icc", ImageCms.createProfile("sRGB")), truth) < 0.8


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("color", SPACES)
def test_jpeg_xl_gives_back_the_type_and_colours_outside_srgb(color, dtype):
    white = 1 if dtype == "f4" else np.iinfo(dtype).max
    picture = Picture.of(flat(np.multiply((0.25, 0.8, 0.3), white), dtype=dtype), SPACES[color])
    exact, lossy = (imagecodecs.jpegxl_decode(written("jxl", picture, quality=quality)) for quality in (100, 95))
    assert exact.dtype == lossy.dtype == dtype
    assert largest_gap(exact, picture.array()) == 0
    assert largest_gap(lossy, picture.array()) < 0.02 * white


@needs("avifdec")
@pytest.mark.parametrize(("quality", "bits", "gap"), [(99, 10, 150), (100, 12, 8)])
def test_avif_holds_more_than_8_bits(quality, bits, gap):
    pixels = scene(dtype=np.uint16)
    Path("a.avif").write_bytes(written("avif", Picture.of(pixels), quality=quality))
    assert f"Bit Depth      : {bits}" in subprocess.check_output(["avifdec", "a.avif", "a.png"], text=True)
    assert mean_gap(read_png("a.png"), pixels) < gap


def test_a_10_bit_mosaic_keeps_its_bits_and_in_lossless_jpeg_xl_its_counts():
    Path("in.pgm").write_bytes(b"P5 40 32 1023\n" + sampled(flat((1000, 501, 250))).astype(">u2").tobytes())
    for name in "out.avif", "out.jxl":
        demosaic.convert("in.pgm", name, pattern="RGGB", quality=100)
    assert decoded("out.avif")[8, 8] == pytest.approx(np.multiply((1000, 501, 250), 4095 / 1023), abs=1)
    assert decoded("out.jxl")[8, 8].tolist() == [1000, 501, 250]
    demosaic.convert("in.pgm", "lossy.jxl", pattern="RGGB")
    assert decoded("lossy.jxl")[8, 8] == pytest.approx(np.multiply((1000, 501, 250), 65535 / 1023), rel=0.02)


@each_format
def test_a_turned_raw_is_upright_once_and_a_pipe_gets_the_same_bytes(name):
    photograph("in.dng", scene(), orientation=6)
    demosaic.convert("in.dng", "out.png")
    demosaic.convert("in.dng", f"out.{name}", quality=100)
    assert read_png("out.png").shape == (96, 64, 3)
    assert largest_gap(decoded(f"out.{name}"), read_png("out.png")) == 0
    assert name == "jxl" or Image.open(f"out.{name}").getexif().get(0x112, 1) == 1
    piped = run("-", "-", "--format", name, "--quality", 100, stdin=Path("in.dng").read_bytes())
    assert piped.stdout == Path(f"out.{name}").read_bytes()


@needs("ffmpeg")
@each_format
def test_ffmpeg_recognises_the_file(name):
    if name == "jxl" and b"libjxl" not in subprocess.check_output(["ffmpeg", "-v", "error", "-decoders"]):
        pytest.skip("needs ffmpeg with libjxl")
    demosaic.convert(photograph("in.dng", scene()), f"out.{name}", quality=100)
    subprocess.run(["ffmpeg", "-v", "error", "-i", f"out.{name}", "-pix_fmt", "rgb24", "a.png"], check=True)
    assert largest_gap(read_png("a.png"), decoded(f"out.{name}")) == 0


@each_format
@pytest.mark.parametrize("quality", [90, 100])
def test_the_bytes_do_not_depend_on_the_threads(name, quality):
    picture = Picture.of(scene(520, 530) + noise(520, 530, 3) // 32, SPACES["display-p3"])
    assert len({written(name, replace(picture, threads=count), quality=quality) for count in (1, 2, 5)}) == 1


@pytest.mark.parametrize(
    ("name", "shape", "limit"),
    [
        ("webp", (2, 16384), "16383 pixels"),
        ("avif", (32769, 2), "32768 pixels"),
        ("avif", (16385, 16384), "268 megapixels"),
        ("jpeg", (2, 65501), "65500 pixels"),
    ],
)
def test_a_picture_that_is_too_large_is_refused_before_a_pixel_is_made(name, shape, limit):
    picture = replace(Picture.of(scene()), shape=(*shape, 3), render=None)
    with pytest.raises(demosaic.InputError, match=f"too large for {name.upper()}, which holds {limit}"):
        written(name, picture)


def test_the_widest_webp_is_written():
    assert Image.open(io.BytesIO(written("webp", Picture.of(noise(2, 16383, 3))))).size == (16383, 2)


@pytest.mark.parametrize(("name", "depth"), [("webp", 16), ("avif", "float")])
def test_a_depth_that_the_format_lacks_is_refused(name, depth):
    assert f"not {depth}" in refused(photograph("in.dng", scene()), f"out.{name}", "--depth", depth, status=2)


def test_a_missing_encoder_gives_its_install_command(monkeypatch):
    monkeypatch.setattr(imagecodecs.AVIF, "available", False)
    with pytest.raises(demosaic.OutputError, match=r"cannot write AVIF.*pip install"):
        demosaic.convert(photograph("in.dng", scene()), "out.avif")


@each_format
def test_only_a_lossy_mosaic_gets_a_warning(name, caplog):
    for quality, warnings in (100, 0), (99, 1):
        demosaic.convert(photograph("in.dng", scene()), f"{quality}.{name}", method="none", quality=quality)
        assert caplog.text.count("is lossy") == warnings


@each_format
@pytest.mark.usefixtures("_with_and_without_attributes")
def test_our_output_is_replaced_and_an_edited_or_foreign_one_is_kept(name):
    output = Path(f"out.{name}")
    for quality in 90, 50:
        demosaic.convert(photograph("in.dng", scene()), output, quality=quality)
    ours = output.read_bytes()
    foreign = getattr(imagecodecs, {"jxl": "jpegxl"}.get(name, name) + "_encode")(scene())
    for content in ours[:-9] + bytes([ours[-9] ^ 1]) + ours[-8:], foreign:
        output.unlink()
        output.write_bytes(content)
        with pytest.raises(demosaic.OutputError, match="so it is kept"):
            demosaic.convert("in.dng", output)
        assert output.read_bytes() == content


@pytest.mark.slow
@each_format
def test_a_second_batch_skips_the_outputs_and_does_not_read_them(name):
    os.mkdir("card")
    photograph("card/a.dng", scene())
    assert run("batch", "card", "-o", "card", "--format", name).out == f"card/a.{name}\n"
    before = files_in("card")
    assert "0 done, 1 skipped, 0 failed" in run("batch", *Path("card").iterdir(), "-o", "card", "--format", name).err
    assert "0 done, 1 skipped, 0 failed" in run("batch", "card", "-o", "card", "--format", name).err
    assert files_in("card") == before
