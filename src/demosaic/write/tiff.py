"""Uncompressed TIFF, one page for each picture. It becomes BigTIFF where 4 GiB is not enough."""

from collections.abc import Iterable
from itertools import chain, pairwise
from typing import BinaryIO

import numpy as np

from demosaic.core.tiff_tags import LONG, LONG8, SHORT, UNDEFINED, Field, Fields, Tag, header, pack
from demosaic.engine.picture import Picture
from demosaic.write import raw
from demosaic.write.exif import RESOLUTION, exif_fields
from demosaic.write.icc import profile_for

CLASSIC_LIMIT = 2**32
_STRIP_BYTES = 2**20
_ROOM_FOR_TAGS = 2**17
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}


def _fields(picture: Picture, data_offset: int, big: bool) -> Fields:
    height, width, channels = picture.shape
    row_bytes = picture.nbytes // height
    rows_per_strip = min(max(_STRIP_BYTES // row_bytes, 1), height)
    starts = np.arange(0, picture.nbytes, rows_per_strip * row_bytes)
    profile = profile_for(picture.space)
    return {
        **exif_fields(picture),
        **RESOLUTION,
        **({Tag.ICC_PROFILE: Field(UNDEFINED, profile)} if profile else {}),
        Tag.WIDTH: Field.of(LONG, width),
        Tag.HEIGHT: Field.of(LONG, height),
        Tag.BITS: Field.of(SHORT, [8 * picture.dtype.itemsize] * channels),
        Tag.COMPRESSION: Field.of(SHORT, 1),
        Tag.PHOTOMETRIC: Field.of(SHORT, 2 if channels == 3 else 1),
        Tag.CHANNELS: Field.of(SHORT, channels),
        Tag.SAMPLE_FORMAT: Field.of(SHORT, [_SAMPLE_FORMATS[picture.dtype.kind]] * channels),
        Tag.SOFTWARE: Field.of_text(picture.software),
        Tag.ROWS_PER_STRIP: Field.of(LONG, rows_per_strip),
        Tag.STRIP_OFFSETS: Field.of(LONG8 if big else LONG, data_offset + starts),
        Tag.STRIP_BYTES: Field.of(LONG, np.diff(starts, append=picture.nbytes)),
    }


def write(stream: BinaryIO, pictures: Iterable[Picture], count: int, extra: Fields | None = None) -> None:
    offset, big = 0, False
    for picture, following in pairwise(chain(pictures, [None])):
        assert picture is not None
        if offset == 0:
            big = count * (picture.nbytes + _ROOM_FOR_TAGS) >= CLASSIC_LIMIT
            offset = stream.write(header(big))
        data_offset = offset + len(pack({**_fields(picture, 0, big), **(extra or {})}, offset, big=big))
        data_offset += -data_offset % 16
        end = data_offset + picture.nbytes + picture.nbytes % 2
        directory = pack({**_fields(picture, data_offset, big), **(extra or {})}, offset, end if following else 0, big)
        stream.write(directory.ljust(data_offset - offset, b"\0"))
        raw.write(stream, picture)
        stream.write(bytes(picture.nbytes % 2))
        offset = end
