"""Compressed TIFF, as tifffile and libtiff read it."""

import io
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import noise, scene
from support.writing import written

from demosaic.core.errors import InputError
from demosaic.core.pattern import Pattern
from demosaic.engine.picture import Picture
from demosaic.write import tiff_pixels


@given(
    height=st.integers(1, 700),
    width=st.integers(1, 9),
    channels=st.sampled_from([(), (3,)]),
    dtype=st.sampled_from(["u1", "u2", "i2", "u4", "f2", "f4", "f8"]),
    strip_bytes=st.sampled_from([100, 5000, 2**20]),
)
def test_compression_loses_nothing(height, width, channels, dtype, strip_bytes):
    pixels = noise(height, width, *channels, dtype=dtype)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiff_pixels, "_STRIP_BYTES", strip_bytes)
        data = written("tiff", Picture.of(pixels), compress=True)
    assert np.array_equal(tifffile.imread(io.BytesIO(data)), pixels)


@pytest.mark.parametrize("pixels", [scene(600, 700), scene(600, 700, "f4")[..., 0]], ids=["bytes", "floats"])
def test_libtiff_reads_a_compressed_file_and_it_is_smaller(pixels):
    data = written("tiff", Picture.of(pixels), compress=True)
    assert np.array_equal(Image.open(io.BytesIO(data)), pixels)
    assert len(data) < 0.8 * pixels.nbytes
    assert data == written("tiff", replace(Picture.of(pixels), threads=3), compress=True)


def test_compressed_pages_follow_each_other():
    pages = [scene(31, 21, seed=seed) for seed in range(3)]
    assert np.array_equal(tifffile.imread(io.BytesIO(written("tiff", *map(Picture.of, pages), compress=True))), pages)


def test_fewer_pages_than_promised_are_an_error():
    with pytest.raises(InputError, match="1 frames where its header promised 2"):
        written("tiff", Picture.of(scene()), count=2)


def test_a_mosaic_is_grey_and_names_its_pattern():
    picture = replace(Picture.of(noise(8, 8)), pattern=Pattern.parse("GBRG"))
    page = tifffile.TiffFile(io.BytesIO(written("tiff", picture))).pages[0]
    assert page.photometric == tifffile.PHOTOMETRIC.MINISBLACK
    assert (page.tags["CFARepeatPatternDim"].value, bytes(page.tags["CFAPattern"].value)) == ((2, 2), b"\1\2\0\1")
