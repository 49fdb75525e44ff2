"""Finds where a maker's raw says that its samples end, because several of LibRaw's decoders miss truncation."""

import struct
from contextlib import suppress
from typing import BinaryIO

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import Tag, TiffFile
from demosaic.read.streams import read_at, size_of
from demosaic.read.tiff_layout import extents, intact_directories

_RW2_WIDTH, _RW2_HEIGHT, _RW2_BITS, _RW2_FORMAT, _RW2_OFFSET = 0x02, 0x03, 0x0A, 0x2D, 0x118
_RW2_PAGE = 0x4000
_IIQ_SAMPLES = 0x10F
_NIKON_COMPRESSION, _JPEG_XS = 34713, b"\xff\x10\xff\x50"
_MOST_ENTRIES = 1024


def _end_of_rw2(stream: BinaryIO) -> int | None:
    main = TiffFile(stream).first
    pixels, offset = main.integer(_RW2_WIDTH) * main.integer(_RW2_HEIGHT), main.integer(_RW2_OFFSET)
    if not offset:
        return None
    bits = main.integer(_RW2_BITS, 12)
    # The number of pixels in a block of 16 bytes. LibRaw's decoders for later RW2 formats detect truncation.
    per_block = {4: 14, 5: 10 if bits == 12 else 9}.get(max(main.integer(_RW2_FORMAT), 4))
    return offset + -(-pixels * 16 // per_block // _RW2_PAGE) * _RW2_PAGE if per_block else offset


def _end_of_boxes(stream: BinaryIO) -> int | None:
    position = 0
    for _ in range(_MOST_ENTRIES):
        length, name, long_length = struct.unpack(">I4sQ", read_at(stream, position, 16))
        position += long_length if length == 1 else length
        if name == b"mdat" or not length or position > size_of(stream):
            return position if length else None
    return None


def _end_of_iiq(stream: BinaryIO, base: int, order: str) -> int | None:
    listing = base + struct.unpack(order + "I", read_at(stream, base + 8, 4))[0]
    count = min(struct.unpack(order + "I", read_at(stream, listing, 4))[0], _MOST_ENTRIES)
    entries = struct.iter_unpack(order + "4I", read_at(stream, listing + 8, 16 * count))
    return next((base + offset + length for tag, _, length, offset in entries if tag == _IIQ_SAMPLES), None)


def is_high_efficiency_nef(stream: BinaryIO) -> bool:
    """Returns whether a NEF's compressed samples begin with the signature of JPEG XS."""
    with suppress(InputError):
        for directory in intact_directories(TiffFile(stream)):
            if directory.integer(Tag.COMPRESSION) == _NIKON_COMPRESSION:
                return read_at(stream, max(directory.integer(Tag.STRIP_OFFSETS), 0), 4) == _JPEG_XS
    return False


def declared_end(stream: BinaryIO, pixels: int) -> int | None:
    """Returns the offset just after the last sample of a picture with this many pixels, or None if it is unknown."""
    head = read_at(stream, 0, 128)
    with suppress(InputError, struct.error):
        if (base := max(head.find(b"IIII", 0, 32), head.find(b"MMMM", 0, 32))) >= 0:
            return _end_of_iiq(stream, base, "<" if head[base] == ord("I") else ">")
        if head.startswith(b"FUJIFILM"):
            return sum(struct.unpack_from(">2I", head, 100))
        if head[4:8] == b"ftyp":
            return _end_of_boxes(stream)
        if head.startswith(b"\0MRM"):
            return 8 + int.from_bytes(head[4:8], "big") + pixels * 12 // 8
        if head[6:14] == b"HEAPCCDR":
            return 14  # A CRW's directory comes last, so a CRW that opens is complete.
        if head.startswith(b"IIU\0"):
            return _end_of_rw2(stream)
        # The raw data is taken to be the largest picture in the file, if that has at least one bit for each pixel.
        length, end = max(extents(TiffFile(stream)), default=(0, None))
        return end if 8 * length >= pixels else None
    return None
