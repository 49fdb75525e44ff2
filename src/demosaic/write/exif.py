"""EXIF for an output, which is upright already."""

from demosaic.core.spaces import SRGB
from demosaic.core.tiff_tags import LONG, RATIONAL, SHORT, UNDEFINED, Field, Fields, Tag, header, pack
from demosaic.engine.picture import Picture

_VERSION, _COLOUR_SPACE, _PIXELS_ACROSS, _PIXELS_DOWN, _FLASHPIX, _COMPONENTS = 36864, 40961, 40962, 40963, 40960, 37121
_SRGB, _UNCALIBRATED, _INCH = 1, 0xFFFF, 2
RESOLUTION = {282: Field.of(RATIONAL, 72), 283: Field.of(RATIONAL, 72), 296: Field.of(SHORT, _INCH)}


def exif_fields(picture: Picture) -> dict[int, Field | Fields]:
    """For a main directory. Empty if nothing is carried over."""
    carried = picture.metadata.exif
    if not carried:
        return {}
    exif = {
        **carried.get("exif", {}),
        _VERSION: Field(UNDEFINED, b"0232"),
        _FLASHPIX: Field(UNDEFINED, b"0100"),
        _COLOUR_SPACE: Field.of(SHORT, _SRGB if picture.space == SRGB else _UNCALIBRATED),
    }
    gps = {Tag.GPS: carried["gps"]} if "gps" in carried else {}
    return {**carried.get("main", {}), **RESOLUTION, **gps, Tag.ORIENTATION: Field.of(SHORT, 1), Tag.EXIF: exif}


def exif_block(picture: Picture) -> bytes:
    """As PNG and JPEG embed it."""
    if not (fields := exif_fields(picture)):
        return b""
    exif = fields[Tag.EXIF]
    assert not isinstance(exif, Field)
    fields[Tag.EXIF] = {
        **exif,
        _COMPONENTS: Field(UNDEFINED, b"\1\2\3\0"),
        _PIXELS_DOWN: Field.of(LONG, picture.shape[0]),
        _PIXELS_ACROSS: Field.of(LONG, picture.shape[1]),
    }
    return header() + pack(fields, len(header()))
