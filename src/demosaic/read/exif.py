"""The EXIF that is carried over: camera, lens, exposure, date, credit and GPS."""

import io
import re
from collections.abc import Container
from contextlib import suppress
from typing import BinaryIO

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import Directory, Field, Tag, TiffFile
from demosaic.read.streams import read_at

# Not ImageDescription, where ImageJ, OME and tifffile describe how the input is laid out.
_MAIN = {Tag.MAKE, Tag.MODEL, 306, 315, 33432}
# Exposure, dates, lens and body. Tags that describe the stored pixels, and the maker's note, no longer hold.
_EXIF = {33434, 33437, 34850, 34855, *range(34864, 34870), 36867, 36868, 36880, 36881, 36882, *range(37377, 37387)}
_EXIF |= {37510, 37520, 37521, 37522, 41986, 41987, 41988, 41989, 41990, *range(42032, 42038)}
_GPS = range(32)
_LONGEST_VALUE = 1024
_LAST_CLASSIC_TYPE = 12
# Where formats that are not TIFF keep TIFF structures: Canon's CR3 boxes, and the preview of Fujifilm and Minolta.
_EMBEDDED = re.compile(rb"(CMT[124]|Exif\0\0|\0TTW....)(?=II\*\0|MM\0\*)", re.DOTALL)
_SEARCHED_BYTES = 2**18


def _fields(directory: Directory, wanted: Container[int]) -> dict[int, Field]:
    fields = {}
    for tag, (kind, count, _) in directory.entries.items():
        if tag in wanted and 0 < count <= _LONGEST_VALUE and kind <= _LAST_CLASSIC_TYPE:
            with suppress(InputError):
                if len((field := directory.field(tag)).data) <= _LONGEST_VALUE:
                    fields[tag] = field
    return fields


def _from_main(main: Directory) -> dict[str, dict[int, Field]]:
    # TIFF/EP puts exposure tags in the main directory.
    found = {"main": _fields(main, _MAIN), "exif": _fields(main, _EXIF), "gps": {}}
    for name, pointer, wanted in (("exif", Tag.EXIF, _EXIF), ("gps", Tag.GPS, _GPS)):
        with suppress(InputError):
            if offset := main.integer(pointer):
                found[name] |= _fields(Directory(main.file, offset), wanted)
    return found


def read_exif(stream: BinaryIO) -> dict[str, dict[int, Field]]:
    """Damaged metadata is left out: it is no reason to refuse a picture."""
    head, found = read_at(stream, 0, _SEARCHED_BYTES), {}
    with suppress(InputError):
        if re.match(rb"II[*+RU]|MM[\0O]", head):
            found = _from_main(TiffFile(stream).first)
        for match in () if found else _EMBEDDED.finditer(head):
            first = TiffFile(io.BytesIO(head), match.end()).first
            for name, fields in ({"gps": _fields(first, _GPS)} if match[1] == b"CMT4" else _from_main(first)).items():
                found[name] = fields | found.get(name, {})
    return {name: fields for name, fields in found.items() if fields}
