"""Builds the EXIF of an output."""

import re
from collections.abc import Mapping

from demosaic.core.spaces import SRGB
from demosaic.core.tiff_tags import (
    ASCII,
    BYTE,
    LONG,
    RATIONAL,
    SHORT,
    UNDEFINED,
    ExifTag,
    Field,
    Fields,
    Tag,
    header,
    pack,
)
from demosaic.engine.picture import Picture

_SRGB, _UNCALIBRATED, _INCH, _CENTRED, _GPS_VERSION = 1, 0xFFFF, 2, 1, 0
RESOLUTION = {
    Tag.X_RESOLUTION: Field.of(RATIONAL, 72),
    Tag.Y_RESOLUTION: Field.of(RATIONAL, 72),
    Tag.RESOLUTION_UNIT: Field.of(SHORT, _INCH),
}


def _without_blanks(fields: Mapping[int, Field]) -> dict[int, Field]:
    """Drops the blank texts and dates that cameras write for unknown values, since validators reject them."""
    blank = re.compile(r"[\s:]*|0000:00:00.*")
    return {tag: field for tag, field in fields.items() if field.kind != ASCII or not blank.fullmatch(field.text)}


def exif_fields(picture: Picture, more: Mapping[int, Field] | None = None) -> dict[int, Field | Fields]:
    """Returns the tags for a main directory, with `more` added to its EXIF directory. It is empty without EXIF."""
    carried = picture.metadata.exif
    if not carried:
        return {}
    exif = {
        **_without_blanks(carried.get("exif", {})),
        ExifTag.VERSION: Field(UNDEFINED, b"0232"),
        ExifTag.FLASHPIX_VERSION: Field(UNDEFINED, b"0100"),
        ExifTag.COLOR_SPACE: Field.of(SHORT, _SRGB if picture.space == SRGB else _UNCALIBRATED),
        **(more or {}),
    }
    # The orientation is 1, because the pixels are already upright.
    fields: dict[int, Field | Fields] = {Tag.ORIENTATION: Field.of(SHORT, 1), Tag.EXIF: exif}
    if gps := _without_blanks(carried.get("gps", {})):
        fields[Tag.GPS] = {_GPS_VERSION: Field.of(BYTE, (2, 3, 0, 0)), **gps}
    return {**_without_blanks(carried.get("main", {})), **RESOLUTION, **fields}


def exif_block(picture: Picture) -> bytes:
    """Returns the EXIF as the small TIFF structure that other formats embed, or empty bytes if there is none."""
    required = {
        ExifTag.COMPONENTS: Field(UNDEFINED, b"\1\2\3\0"),
        ExifTag.PIXELS_DOWN: Field.of(LONG, picture.shape[0]),
        ExifTag.PIXELS_ACROSS: Field.of(LONG, picture.shape[1]),
    }
    if not (fields := exif_fields(picture, required)):
        return b""
    fields[Tag.YCBCR_POSITIONING] = Field.of(SHORT, _CENTRED)
    return header() + pack(fields, len(header()))
