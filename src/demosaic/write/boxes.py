"""Builds and splits the boxes of ISO/IEC 14496-12, of which AVIF and JPEG XL files consist."""

import struct
from collections.abc import Iterator

_HEADER = struct.Struct(">I4s")


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([_HEADER.pack(_HEADER.size + sum(map(len, parts)), kind), *parts])


def full_box(kind: bytes, *parts: bytes, version: int = 0) -> bytes:
    """Returns a box whose content begins with a version and three bytes of flags."""
    return box(kind, bytes([version, 0, 0, 0]), *parts)


def boxes_in(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yields the kind and the content of each box that an encoder wrote."""
    start = 0
    while start < len(data):
        length, kind = _HEADER.unpack_from(data, start)
        end = start + length if length else len(data)  # A length of 0 means the rest of the file.
        yield kind, data[start + _HEADER.size : end]
        start = end


def exif_content(block: bytes) -> bytes:
    """Returns an EXIF block as both formats store it, after four bytes that give the offset of its TIFF header."""
    return bytes(4) + block if block else b""
