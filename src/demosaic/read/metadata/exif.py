"""Reads the EXIF that is carried over: camera, lens, exposure, dates, title, credit and GPS."""

import io
import re
from collections.abc import Container, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import (
    ASCII,
    BYTE,
    LONG,
    RATIONAL,
    SHORT,
    SIGNED_RATIONAL,
    UNDEFINED,
    Directory,
    ExifTag,
    Field,
    Tag,
    TiffFile,
)
from demosaic.read.metadata.maker_note import private_data_of, wrapped_note

# Fields by directory: "main", "exif", "gps", and "dng" for the tags that only a DNG can hold.
Exif = Mapping[str, Mapping[int, Field]]

# The tags that are kept, with their standard types. Tags about the stored pixels would be wrong for the output.
_MAIN = {
    **dict.fromkeys((Tag.MAKE, Tag.MODEL, Tag.DESCRIPTION, Tag.DATE_TIME, Tag.ARTIST, Tag.COPYRIGHT), ASCII),
    **dict.fromkeys((Tag.WINDOWS_TITLE, Tag.WINDOWS_KEYWORDS), BYTE),
    Tag.RATING: SHORT,
}
_EXIF_BY_TYPE = {
    ASCII: (
        *(ExifTag.DATE_TIME_ORIGINAL, ExifTag.DATE_TIME_DIGITIZED),
        *(ExifTag.OFFSET_TIME, ExifTag.OFFSET_TIME_ORIGINAL, ExifTag.OFFSET_TIME_DIGITIZED),
        *(ExifTag.SUBSECONDS, ExifTag.SUBSECONDS_ORIGINAL, ExifTag.SUBSECONDS_DIGITIZED),
        *(ExifTag.OWNER_NAME, ExifTag.BODY_SERIAL_NUMBER),
        *(ExifTag.LENS_MAKE, ExifTag.LENS_MODEL, ExifTag.LENS_SERIAL_NUMBER),
    ),
    SHORT: (
        *(ExifTag.EXPOSURE_PROGRAM, ExifTag.EXPOSURE_MODE, ExifTag.ISO, ExifTag.SENSITIVITY_TYPE),
        *(ExifTag.METERING_MODE, ExifTag.LIGHT_SOURCE, ExifTag.FLASH, ExifTag.WHITE_BALANCE),
        *(ExifTag.FOCAL_LENGTH_35MM, ExifTag.SCENE_TYPE),
    ),
    LONG: (
        *(ExifTag.STANDARD_OUTPUT_SENSITIVITY, ExifTag.RECOMMENDED_EXPOSURE_INDEX, ExifTag.ISO_SPEED),
        *(ExifTag.ISO_LATITUDE_YYY, ExifTag.ISO_LATITUDE_ZZZ),
    ),
    RATIONAL: (
        *(ExifTag.EXPOSURE_TIME, ExifTag.F_NUMBER, ExifTag.APERTURE, ExifTag.MAX_APERTURE),
        *(ExifTag.SUBJECT_DISTANCE, ExifTag.FOCAL_LENGTH, ExifTag.DIGITAL_ZOOM, ExifTag.LENS_SPECIFICATION),
    ),
    SIGNED_RATIONAL: (ExifTag.SHUTTER_SPEED, ExifTag.BRIGHTNESS, ExifTag.EXPOSURE_BIAS),
    UNDEFINED: (ExifTag.USER_COMMENT,),
}
_EXIF = {tag: kind for kind, tags in _EXIF_BY_TYPE.items() for tag in tags}
# A camera writes 0 for these if it does not know them, as with a lens that has no contacts.
_UNKNOWN_IF_ZERO = ExifTag.EXPOSURE_TIME, ExifTag.F_NUMBER, ExifTag.ISO, ExifTag.FOCAL_LENGTH
_PERSONAL = {ExifTag.OWNER_NAME, ExifTag.BODY_SERIAL_NUMBER, ExifTag.LENS_SERIAL_NUMBER, ExifTag.USER_COMMENT}
# The tags of the EXIF directory that reveal only the equipment's model, the exposure and the date.
PUBLIC_EXIF_TAGS = _EXIF.keys() - _PERSONAL
_EXIF_OF_DNG_TAG = {Tag.LENS_INFO: ExifTag.LENS_SPECIFICATION, Tag.CAMERA_SERIAL_NUMBER: ExifTag.BODY_SERIAL_NUMBER}
_DNG_ONLY = (
    *(Tag.ORIGINAL_FILE_NAME, Tag.IMAGE_SEQUENCE),
    *(Tag.TIME_CODES, Tag.FRAME_RATE, Tag.T_STOP, Tag.REEL_NAME, Tag.CAMERA_LABEL),
)
_GPS = range(32)
_LONGEST_VALUE = 2048
_LAST_CLASSIC_TYPE = 12
_UNICODE = b"UNICODE\0"
# ImageJ, OME and tifffile use ImageDescription for the layout of the input, which does not apply to the output.
_LAYOUT_DESCRIPTION = re.compile(r"$|[{<]|ImageJ|shape=")
# This finds TIFF structures inside other formats: in Canon's CR3 boxes, a JPEG preview, or Minolta's TTW block.
_EMBEDDED = re.compile(rb"(CMT[1-4]|Exif\0\0|\0TTW....)(?=II\*\0|MM\0\*)", re.DOTALL)


def merged(first: Exif, second: Exif) -> Exif:
    """Merges two sets of EXIF directories. Where both have a tag, the value in `first` is kept."""
    both = {name: {**second.get(name, {}), **first.get(name, {})} for name in (*first, *second)}
    return {name: fields for name, fields in both.items() if fields}


def exif_field(tag: int, values: ArrayLike) -> Field:
    """Returns the numbers as a field of the tag's standard type, clamped to the range of that type."""
    kind = (_MAIN | _EXIF)[tag]
    lowest, highest = {SHORT: (0, 2**16 - 1), SIGNED_RATIONAL: (-(2**31), 2**31 - 1)}.get(kind, (0, 2**32 - 1))
    numbers = np.ravel(values).astype(np.float64).clip(lowest, highest)
    if kind not in (RATIONAL, SIGNED_RATIONAL):
        return Field.of(kind, np.rint(numbers))
    from fractions import Fraction

    parts = [
        Fraction(each).limit_denominator(max(int(1e5 / max(abs(each), 1)), 1)).as_integer_ratio() for each in numbers
    ]
    return Field(kind, np.array(parts, "<u4" if kind == RATIONAL else "<i4").tobytes())


def _fields(directory: Directory, wanted: Container[int]) -> dict[int, Field]:
    fields = {}
    for tag, (kind, count, _) in directory.entries.items():
        if tag in wanted and 0 < count <= _LONGEST_VALUE and kind <= _LAST_CLASSIC_TYPE:
            with suppress(InputError):
                field = directory.field(tag)
                # Unicode text is in the byte order of its file, and our outputs are little-endian.
                if kind == UNDEFINED and field.data.startswith(_UNICODE) and directory.file.order == ">":
                    text = np.frombuffer(field.data, ">u2", count // 2)[len(_UNICODE) // 2 :]
                    field = Field(kind, _UNICODE + text.astype("<u2").tobytes())
                if len(field.data) <= _LONGEST_VALUE:
                    fields[tag] = field
    return fields


def _standard(fields: dict[int, Field], kinds: Mapping[int, int]) -> dict[int, Field]:
    """Converts fields to their standard types, which makers often ignore, and drops blank and unknown values."""
    standard = {}
    for tag, field in fields.items():
        is_bytes = field.kind in (ASCII, BYTE, UNDEFINED)
        if kinds[tag] == ASCII:
            if is_bytes and field.data.strip(b"\0 "):
                standard[tag] = Field(ASCII, field.data.rstrip(b"\0 ") + b"\0")
        elif kinds[tag] in (BYTE, UNDEFINED):
            if is_bytes:
                has_no_encoding = field.kind == ASCII and tag == ExifTag.USER_COMMENT
                standard[tag] = Field(kinds[tag], b"ASCII\0\0\0" * has_no_encoding + field.data)
        elif field.kind != ASCII and (tag not in _UNKNOWN_IF_ZERO or field.numbers.any()):
            standard[tag] = field if field.kind == kinds[tag] else exif_field(tag, field.numbers)
    return standard


def _sub_directory_fields(main: Directory, pointer: int, wanted: Container[int]) -> dict[int, Field]:
    with suppress(InputError):
        if offset := main.integer(pointer):
            return _fields(Directory(main.file, offset), wanted)
    return {}


def exif_of(main: Directory) -> Exif:
    """Reads the EXIF in a file's first directory and in the EXIF and GPS directories that it points to."""
    own = _standard(_fields(main, _MAIN), _MAIN)
    if Tag.DESCRIPTION in own and (Tag.MAKE not in own or _LAYOUT_DESCRIPTION.match(own[Tag.DESCRIPTION].text)):
        del own[Tag.DESCRIPTION]
    # DNG and TIFF/EP put some EXIF tags in the main directory.
    exif = {_EXIF_OF_DNG_TAG[tag]: field for tag, field in _fields(main, _EXIF_OF_DNG_TAG).items()}
    exif |= _fields(main, _EXIF) | _sub_directory_fields(main, Tag.EXIF, _EXIF)
    gps, dng = _sub_directory_fields(main, Tag.GPS, _GPS), _fields(main, _DNG_ONLY)
    return merged({"main": own, "exif": _standard(exif, _EXIF), "gps": gps, "dng": dng}, {})


def embedded_exif(head: bytes) -> tuple[Exif, bytes]:
    """Returns the EXIF and the wrapped maker note that are embedded in the first bytes of a non-TIFF file."""
    found: Exif = {}
    private_data = b""
    for _, match in zip(range(8), _EMBEDDED.finditer(head), strict=False):
        with suppress(InputError):
            first = TiffFile(io.BytesIO(head), match.end()).first
            if match[1] == b"CMT3":  # The whole box is the maker note. A box's length comes before its name.
                length = int.from_bytes(head[match.start() - 4 : match.start()], "big") - 8
                private_data = wrapped_note(first.file, first.offset, length - first.offset)
            elif match[1] == b"CMT4":
                found = merged(found, {"gps": _fields(first, _GPS)})
            else:
                found, private_data = merged(found, exif_of(first)), private_data or private_data_of(first)
    return found, private_data
