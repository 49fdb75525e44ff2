"""PNG. Strips are filtered and deflated on their own threads, and joined into one zlib stream."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import ArrayLike, NDArray

from demosaic.core.spaces import SRGB, ColorSpace
from demosaic.engine.picture import Picture
from demosaic.write.deflate import deflate_piece, joined_adler
from demosaic.write.exif import exif_block
from demosaic.write.icc import profile_for
from demosaic.write.png_filters import filter_rows

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


class _Piece(NamedTuple):
    chunk: list[bytes]
    adler: int
    length: int


def _chunk(name: bytes, data: bytes) -> list[bytes]:
    return [struct.pack(">I", len(data)) + name, data, struct.pack(">I", isal_zlib.crc32(data, isal_zlib.crc32(name)))]


def _fractions(values: ArrayLike) -> bytes:
    return np.rint(np.ravel(values) * 100_000).astype(">u4").tobytes()


def _colour_chunks(space: ColorSpace | None) -> dict[bytes, bytes]:
    """The sRGB chunk or a profile, with the gamma and primaries for programs that read neither."""
    if space is None:
        return {}
    # PNG's specification approximates the sRGB curve by a power of 2.2.
    gamma = 2.2 if space.transfer == SRGB.transfer else space.transfer.gamma
    chunks = {b"gAMA": _fractions(1 / gamma)}
    if space.primaries is not None:
        chunks[b"cHRM"] = _fractions([space.white, *space.primaries])
        if space == SRGB:
            chunks[b"sRGB"] = b"\0"
        else:
            chunks[b"iCCP"] = space.title.encode() + b"\0\0" + isal_zlib.compress(profile_for(space))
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
