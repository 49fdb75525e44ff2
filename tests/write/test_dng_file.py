"""The DNG container, as tifffile and LibRaw read it."""

import io
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import rawpy
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from support import XTRANS, flat, largest_gap, noise, sampled, scene
from support.writing import written

from demosaic.core.errors import UsageError
from demosaic.core.frame import Camera
from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.write.dng_metadata import DngMetadata, RawPicture

PLAIN = DngMetadata(black=np.zeros((1, 1)), white=65535, gains=np.ones(3), to_srgb=np.eye(3), camera=Camera())


def dng_of(rgb, pattern=None, dng=PLAIN, **options):
    picture = Picture.of(sampled(rgb, pattern) if pattern else rgb)
    picture = RawPicture(**vars(replace(picture, pattern=pattern and Pattern.parse(pattern), threads=2)), dng=dng)
    return io.BytesIO(written("dng", picture, **options))


@pytest.mark.parametrize(("width", "compress"), [(531, False), *((width, True) for width in (78, 256, 511, 512, 513))])
@pytest.mark.parametrize("pattern", [None, "GBRG", XTRANS])
def test_libraw_unpacks_the_same_samples(pattern, width, compress):
    rgb = noise(301, width, 3, dtype="u2")
    rgb[0, :4] = np.array([0, 0, 32768, 65535])[:, None]  # Lossless JPEG has a special code for a difference of 32768.
    raw = rawpy.imread(dng_of(rgb, pattern, compress=compress))
    if pattern:
        assert np.array_equal(raw.raw_image, sampled(rgb, pattern))
    else:
        assert np.array_equal(raw.raw_image[..., :3], rgb)


@pytest.mark.parametrize("compress", [False, True])
def test_floats_are_stored_as_they_are(compress):
    rgb = 3 * noise(70, 300, 3, dtype="f4") - 1
    main = tifffile.TiffFile(dng_of(rgb, dng=replace(PLAIN, white=1), compress=compress)).pages[0]
    assert np.array_equal(main.pages[0].asarray(), rgb)
    assert tuple(main.tags["DNGBackwardVersion"].value) == (1, 4, 0, 0)


@given(
    height=st.integers(12, 700),
    width=st.sampled_from([12, 37, 1700]),
    pattern=st.sampled_from([None, "GRBG", XTRANS]),
    corner=st.integers(0, 5),
)
def test_the_previews_of_one_color_have_that_color(height, width, pattern, corner):
    crop = Region(corner, corner, height - corner, width - corner)
    dng = replace(PLAIN, black=np.full((1, 1), 1000), white=11000, gains=np.array([2, 1, 1.5]), crop=crop)
    main = tifffile.TiffFile(dng_of(flat((1900, 2800, 5000), height, width), pattern, dng)).pages[0]
    # After white balance, the linear values are 0.18, 0.18 and 0.6.
    assert largest_gap(main.asarray(), (118, 118, 203)) == 0
    assert largest_gap(main.pages[1].asarray(), (118, 118, 203)) <= 2


def test_libraw_finds_a_preview_of_the_scene():
    light = scene(600, 90, "u2")
    preview = imagecodecs.jpeg_decode(rawpy.imread(dng_of(light)).extract_thumb().data)
    assert np.abs(preview - 255 * SRGB.transfer.encode(light / 65535)).mean() < 2


def test_a_finished_picture_is_refused():
    with pytest.raises(UsageError, match="finished picture"):
        written("dng", Picture.of(scene(dtype="u2")))
