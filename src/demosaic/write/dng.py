"""Writes DNG: a linear DNG of a demosaicked picture, or a DNG of a mosaic.

The file holds, in this order: the main directory, which describes the thumbnail; the directory of the samples; the
samples; the thumbnail; and a larger preview with its directory. The previews come last because they are computed from
the samples while those are written.
"""

from dataclasses import replace
from operator import lt
from typing import BinaryIO

import numpy as np
from imagecodecs import jpeg_encode
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError
from demosaic.core.tiff_tags import LONG, SHORT, Field, Fields, Tag, header, pack
from demosaic.engine.picture import Picture
from demosaic.write import dng_tags, tiff, tiff_pixels
from demosaic.write.dng_metadata import RawPicture
from demosaic.write.dng_preview import Preview
from demosaic.write.storage import Storage
from demosaic.write.tiff_pixels import Pixels

_REDUCED, _YCBCR, _SRGB_PREVIEW, _CENTRED = 1, 6, 2, 1
_PREVIEW_QUALITY = 90
_MASKED_ROWS = 2
_ROOM_FOR_THE_REST = 2**26


def _preview_pixels(shape: tuple[int, ...], length: int, compression: int, photometric: int) -> Pixels:
    """Returns the layout of a preview that is stored as one strip. Its data is written separately."""
    fields = tiff_pixels.sample_fields(shape, np.dtype(np.uint8), compression) | {
        Tag.SUBFILE_TYPE: Field.of(LONG, _REDUCED),
        Tag.PHOTOMETRIC: Field.of(SHORT, photometric),
        Tag.ROWS_PER_STRIP: Field.of(LONG, shape[0]),
        Tag.PREVIEW_COLOR_SPACE: Field.of(LONG, _SRGB_PREVIEW),
    }
    return Pixels(fields, [length], ())


def _large_preview(rgb: NDArray, offset: int) -> bytes:
    """Returns the large preview's directory, to be written at `offset`, followed by its JPEG data."""
    jpeg = bytes(jpeg_encode(rgb, level=_PREVIEW_QUALITY, subsampling="420"))
    pixels = _preview_pixels(rgb.shape, len(jpeg), tiff_pixels.JPEG, _YCBCR)
    chroma = {Tag.YCBCR_SUBSAMPLING: Field.of(SHORT, (2, 2)), Tag.YCBCR_POSITIONING: Field.of(SHORT, _CENTRED)}
    jpeg_offset = offset + len(pack({**pixels.fields(0), **chroma}, offset))
    return pack({**pixels.fields(jpeg_offset), **chroma}, offset) + jpeg


def _with_masked_rows(picture: Picture, black: float) -> tuple[Picture, dict[int, Field]]:
    """Returns the picture with black rows added below it, and the tags that mark those rows as masked.

    darktable ignores the BlackLevel of a linear DNG, but it measures the black level in masked rows.
    """
    height, width, channels = picture.shape

    def render(first: int, rows: NDArray) -> None:
        inside = max(height - first, 0)
        rows[inside:] = black
        if inside:
            picture.render(first, rows[:inside])

    return replace(picture, shape=(height + _MASKED_ROWS, width, channels), render=render), {
        Tag.ACTIVE_AREA: Field.of(LONG, (0, 0, height, width)),
        Tag.MASKED_AREAS: Field.of(LONG, (height, 0, height + _MASKED_ROWS, width)),
    }


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    if not isinstance(picture, RawPicture):
        raise UsageError("a DNG holds a camera's data, and this is a finished picture; use PNG or TIFF")
    if picture.pattern and any(map(lt, picture.shape, picture.pattern.period)):
        raise InputError("too small for a DNG of a mosaic, which must hold a whole cell of its pattern")
    dng = picture.dng
    raw, preview = dng_tags.raw_fields(picture, dng), Preview(picture, dng)
    stored = preview.watched
    if not picture.pattern and dng.black.any():
        stored, margins = _with_masked_rows(stored, float(dng.black.mean()))
        raw |= margins
    samples = tiff_pixels.compressed_tiles(stored) if storage.compress else tiff_pixels.plain(stored)
    if samples.nbytes + _ROOM_FOR_THE_REST >= tiff.CLASSIC_LIMIT:
        raise InputError("too large for DNG, which holds 4 GiB")
    thumbnail_bytes = int(np.prod(preview.thumbnail_shape))
    thumbnail = _preview_pixels(preview.thumbnail_shape, thumbnail_bytes, tiff_pixels.UNCOMPRESSED, tiff.RGB)
    main = tiff.metadata_fields(picture, storage) | dng_tags.main_fields(picture, dng)

    def main_directory(raw_at: int, thumbnail_at: int, preview_at: int) -> bytes:
        below = {Tag.SUB_DIRECTORIES: Field.of(LONG, (raw_at, preview_at))}
        fields: Fields = {**main, **thumbnail.fields(thumbnail_at), **below}
        return header() + pack(fields, len(header()))

    def raw_directory(raw_at: int, samples_at: int) -> bytes:
        return pack({**raw, **samples.fields(samples_at)}, raw_at)

    # A directory's length does not depend on the offsets in it, and everything begins at an even offset.
    raw_at = len(main_directory(0, 0, 0))
    samples_at = raw_at + len(raw_directory(raw_at, 0))
    thumbnail_at = samples_at + samples.nbytes + samples.nbytes % 2
    preview_at = thumbnail_at + thumbnail_bytes + thumbnail_bytes % 2
    stream.write(main_directory(raw_at, thumbnail_at, preview_at) + raw_directory(raw_at, samples_at))
    stream.writelines(samples.data)
    stream.write(bytes(samples.nbytes % 2) + preview.thumbnail().tobytes() + bytes(thumbnail_bytes % 2))
    stream.write(_large_preview(preview.large(), preview_at))
