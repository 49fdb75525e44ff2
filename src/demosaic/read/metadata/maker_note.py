"""Wraps a camera's maker note as the private data of a DNG, in the form that Adobe's converter writes.

A maker note is a TIFF directory whose offsets count from the start of its file or of itself. The wrapping records the
note's byte order and its original offset, so it stays readable wherever it is stored.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import IFD, Directory, ExifTag, Tag, TiffFile, size_of_type

_ADOBE = b"Adobe\0"
# A wrapped note follows its name, its length, its file's byte order and its original offset.
_WRAPPING = struct.Struct(">10s6xI")
_MAX_BYTES, _MAX_ENTRIES = 2**23, 4096
# For each signature of a maker note: the position of its directory, and the position in the note that its offsets count
# from. The second is None if the offsets count from the start of the file.
_HEADERS: dict[bytes, tuple[int, int | None]] = {
    b"Nikon\0\2": (18, 10),
    b"OLYMPUS\0": (12, 0),
    b"OM SYSTEM\0": (16, 0),
    b"FUJIFILM": (12, 0),
    b"PENTAX \0": (10, 0),
    b"Apple iOS\0": (14, 0),
    **dict.fromkeys((b"SONY DSC \0", b"SONY CAM \0", b"Panasonic\0"), (12, None)),
    **dict.fromkeys((b"OLYMP\0", b"EPSON\0", b"Nikon\0\1", b"LEICA\0\0\0"), (8, None)),
    **dict.fromkeys((b"AOC\0", b"QVC\0"), (6, None)),
    b"": (0, None),
}
# Canon ends a maker note with its original offset, which stays valid after a program has moved the note.
_CANON_FOOTER = re.compile(rb"II\*\0|MM\0\*")
# The types of CRW record that contain other records, and the tags of the records that hold pictures.
_CRW_HEAPS, _CRW_PICTURES = (0x2800, 0x3000), (0x2005, 0x2007, 0x2008)


def _block(name: bytes, data: bytes) -> bytes:
    return _ADOBE + name + struct.pack(">I", len(data)) + data + bytes(len(data) % 2)


def _mark(order: str) -> bytes:
    return b"II" if order == "<" else b"MM"


def _layout(note: bytes) -> tuple[int, int | None, str]:
    """Returns a maker note's two positions, as `_HEADERS` has them, and its byte order."""
    first, inner_base = next(places for signature, places in _HEADERS.items() if note.startswith(signature))
    # A note need not have its file's byte order. The order that gives the smaller count of entries is right.
    return first, inner_base, "<" if note[first : first + 1] >= note[first + 1 : first + 2] else ">"


def _self_contained_note(file: TiffFile, start: int, length: int) -> bytes:
    """Returns the maker note at `start`, with any values from outside it appended and their offsets updated."""
    note = bytearray(file.read(start, length))
    first, inner_base, order = _layout(bytes(note[:32]))
    base = 0 if inner_base is None else start + inner_base
    entry, pointer = struct.Struct(order + "HHII"), struct.Struct(order + "I")

    def appended(offset: int, size: int) -> int:
        if len(note) + size > _MAX_BYTES:
            raise InputError("too large")
        note.extend(bytes(len(note) % 2) + file.read(offset, size))
        return len(note) - size

    def entries_at(table: int) -> range:
        return range(table + 2, table + 2 + entry.size * struct.unpack_from(order + "H", note, table)[0], entry.size)

    places = list(entries_at(first))
    if not places or places[-1] + entry.size > length:
        return bytes(note)
    for number, place in enumerate(places):
        if number == _MAX_ENTRIES:
            break
        _, kind, count, offset = entry.unpack_from(note, place)
        size, at = count * size_of_type(kind), base + offset - start
        with suppress(InputError, struct.error):
            if kind == IFD and count == 1:
                size = 2 + entry.size * struct.unpack(order + "H", file.read(base + offset, 2))[0] + pointer.size
            if size > pointer.size and not 0 <= at <= length - size:
                at = appended(base + offset, size)
                pointer.pack_into(note, place + 8, start + at - base)
            if kind == IFD and count == 1:
                places += entries_at(at)
    return bytes(note)


def wrapped_note(file: TiffFile, start: int, length: int) -> bytes:
    """Returns the maker note at `start` as DNGPrivateData, or empty bytes if it is damaged or too large."""
    if 8 < length <= _MAX_BYTES and start < 2**31:
        with suppress(InputError, struct.error):
            footer = file.read(start + length - 8, 8)
            origin = struct.unpack(file.order + "4xI", footer)[0] if _CANON_FOOTER.match(footer) else start
            note = _self_contained_note(file, start, length) if origin == start else file.read(start, length)
            return _block(b"MakN", _mark(file.order) + struct.pack(">I", origin) + note)
    return b""


def note_directory(private_data: bytes) -> Directory | None:
    """Returns the directory of a maker note that `wrapped_note` has wrapped, or None if there is none to read."""
    with suppress(InputError, struct.error):
        name, origin = _WRAPPING.unpack_from(private_data)
        if name == _ADOBE + b"MakN":
            first, inner_base, order = _layout(note := private_data[_WRAPPING.size :])
            base = -origin if inner_base is None else inner_base
            return TiffFile(io.BytesIO(note), base, _mark(order) + struct.pack(order + "HI", 42, first - base)).first
    return None


def private_data_of(main: Directory) -> bytes:
    """Returns a DNG's own private data, or else the file's wrapped maker note, or else empty bytes."""
    with suppress(InputError):
        if Tag.DNG_VERSION in main and Tag.PRIVATE_DATA in main and main.length_of(Tag.PRIVATE_DATA) <= _MAX_BYTES:
            return main.stored_bytes(Tag.PRIVATE_DATA)
        if (offset := main.integer(Tag.EXIF)) and ExifTag.MAKER_NOTE in (exif := Directory(main.file, offset)):
            return wrapped_note(main.file, exif.offset_of(ExifTag.MAKER_NOTE), exif.length_of(ExifTag.MAKER_NOTE))
    return b""


def _crw_records(heap: memoryview, order: str, depth: int = 0) -> Iterator[tuple[int, bytes]]:
    """Yields the tag and data of each record in a CRW heap, except for pictures and other large records.

    A heap ends with the offset of its table. A record of up to 8 bytes may be stored in the table itself.
    """
    (table,) = struct.unpack(order + "I", heap[-4:])
    for index in range(min(struct.unpack_from(order + "H", heap, table)[0], 64)):
        place = table + 2 + 10 * index
        tag, size, offset = struct.unpack_from(order + "HII", heap, place)
        if tag & 0x4000:
            yield tag, bytes(heap[place + 2 : place + 10])
        elif tag & 0x3800 in _CRW_HEAPS and depth < 2:
            yield from _crw_records(heap[offset : offset + size], order, depth + 1)
        elif tag not in _CRW_PICTURES and size < 2**16:
            yield tag, bytes(heap[offset : offset + size])


def crw_private_data(content: bytes) -> bytes:
    """Returns the records of a CRW as DNGPrivateData. CRW is Canon's older raw format, which is not based on TIFF."""
    order, records, size = "<" if content.startswith(b"II") else ">", [], 0
    with suppress(struct.error):
        for tag, data in _crw_records(memoryview(content)[struct.unpack_from(order + "I", content, 2)[0] :], order):
            records.append(struct.pack(">HI", tag, len(data)) + data)
            if (size := size + len(data)) > _MAX_BYTES or len(records) > _MAX_ENTRIES:
                return b""
    return _block(b"CRW ", _mark(order) + struct.pack(">H", len(records)) + b"".join(records)) if records else b""
