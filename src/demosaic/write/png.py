"""PNG. Strips are filtered and deflated on their own threads, and joined into one zlib stream."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from demosaic.engine.picture import Picture
from demosaic.write.deflate import deflate_piece, joined_adler
from demosaic.write.exif import exif_block
from demosaic.write.icc import profile_for
from demosaic.write.png_filters import filter_rows

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_SRGB_PRIMARIES = struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


class _Piece(NamedTuple):
    chunk: list[bytes]
    adler: int
    length: int


def _chunk(name: bytes, data: bytes) -> list[bytes]:
    return [struct.pack(">I", len(data)) + name, data, struct.pack(">I", isal_zlib.crc32(data, isal_zlib.crc32(name)))]


def _colour_chunks(space: str | None) -> dict[bytes, bytes]:
    if space is None:
        return {}
    chunks = {b"gAMA": struct.pack(">I", 45455 if space == "srgb" else 100000)}
    if space == "srgb":
        chunks |= {b"cHRM": _SRGB_PRIMARIES, b"sRGB": b"\0"}
    elif profile := profile_for(space):
        chunks |= {b"cHRM": _SRGB_PRIMARIES, b"iCCP": b"linear sRGB\0\0" + isal_zlib.compress(profile)}
    return chunks


def _encode(rows: NDArray) -> _Piece:
    big_endian = rows.astype(rows.dtype.newbyteorder(">"), copy=False)
    filtered = filter_rows(big_endian.reshape(len(rows), -1).view(np.uint8), rows.shape[2] * rows.itemsize)
    return _Piece(_chunk(b"IDAT", deflate_piece(filtered)), isal_zlib.adler32(filtered.data), filtered.size)


def write(stream: BinaryIO, picture: Picture) -> None:
    height, width, channels = picture.shape
    chunks = {
        b"IHDR": struct.pack(">II5B", width, height, 8 * picture.dtype.itemsize, 2 if channels == 3 else 0, 0, 0, 0),
        **_colour_chunks(picture.space),
        b"tEXt": b"Software\0" + picture.software.encode(),
        b"eXIf": exif_block(picture),
        b"IDAT": _ZLIB_HEADER,
    }
    stream.write(_SIGNATURE + b"".join(part for name, data in chunks.items() if data for part in _chunk(name, data)))
    adler = 1
    for piece in picture.strips(_encode):
        stream.writelines(piece.chunk)
        adler = joined_adler(adler, piece.adler, piece.length)
    stream.writelines(_chunk(b"IDAT", _LAST_BLOCK + struct.pack(">I", adler)) + _chunk(b"IEND", b""))
