"""Writes PNG. Strips are filtered and deflated in parallel, and joined into one zlib stream."""

import struct
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import ArrayLike, NDArray

from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.write.deflate import deflate_piece, joined_adler
from demosaic.write.exif import exif_block
from demosaic.write.icc import profile_for
from demosaic.write.png_filters import filter_rows
from demosaic.write.storage import Storage
from demosaic.write.zlib_stream import LAST_BLOCK, ZLIB_HEADER

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_GREY, _RGB = 0, 2
# A strip of at least this many bytes is large enough to repay compiling the filter and the Huffman coder.
LARGE_STRIP = 2**20


class _EncodedStrip(NamedTuple):
    chunk: list[bytes]
    adler: int
    length: int


def _chunk(name: bytes, *parts: bytes) -> list[bytes]:
    crc = isal_zlib.crc32(name)
    for part in parts:
        crc = isal_zlib.crc32(part, crc)
    return [struct.pack(">I", sum(map(len, parts))) + name, *parts, struct.pack(">I", crc)]


def _fractions(values: ArrayLike) -> bytes:
    return np.rint(np.ravel(values) * 100_000).astype(">u4").tobytes()


def _color_chunks(picture: Picture) -> dict[bytes, bytes]:
    """Returns the sRGB chunk or an ICC profile, with the gamma and primaries for programs that read neither."""
    if (space := picture.space) is None:
        return {}
    # PNG's specification approximates the sRGB curve by a power of 2.2.
    gamma = 2.2 if space.transfer == SRGB.transfer else space.transfer.gamma
    chunks = {b"gAMA": _fractions(1 / gamma)}
    if space.primaries is not None and picture.shape[2] == 3:
        chunks[b"cHRM"] = _fractions([space.white, *space.primaries])
        if space == SRGB:
            chunks[b"sRGB"] = b"\0"
        else:
            chunks[b"iCCP"] = space.title.encode() + b"\0\0" + isal_zlib.compress(profile_for(space))
    return chunks


def _metadata_chunks(picture: Picture, storage: Storage) -> Iterator[tuple[bytes, bytes]]:
    yield b"tEXt", b"Software\0" + storage.software.encode()
    if picture.pattern:
        yield b"tEXt", f"BAYERPAT\0{picture.pattern}".encode()
    if exif := exif_block(picture):
        yield b"eXIf", exif
    if picture.metadata.xmp:
        # The zeros end the keyword, and say that the text is not compressed and has no language.
        yield b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + picture.metadata.xmp


def _encode(is_compiled: bool, rows: NDArray) -> _EncodedStrip:
    big_endian = rows.astype(rows.dtype.newbyteorder(">"), copy=False)
    as_bytes, may_compile = big_endian.reshape(len(rows), -1).view(np.uint8), is_compiled and rows.nbytes >= LARGE_STRIP
    filtered = filter_rows(as_bytes, rows.shape[2] * rows.itemsize, may_compile)
    chunk = _chunk(b"IDAT", *deflate_piece(filtered, may_compile))
    return _EncodedStrip(chunk, isal_zlib.adler32(filtered.data), filtered.size)


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    height, width, channels = picture.shape
    layout = struct.pack(">II5B", width, height, 8 * picture.dtype.itemsize, _RGB if channels == 3 else _GREY, 0, 0, 0)
    chunks = [
        (b"IHDR", layout),
        *_color_chunks(picture).items(),
        *_metadata_chunks(picture, storage),
        (b"IDAT", ZLIB_HEADER),
    ]
    stream.write(_SIGNATURE + b"".join(part for name, data in chunks for part in _chunk(name, data)))
    adler = 1
    for piece in picture.strips(partial(_encode, picture.is_compiled)):
        stream.writelines(piece.chunk)
        adler = joined_adler(adler, piece.adler, piece.length)
    stream.writelines(_chunk(b"IDAT", LAST_BLOCK + struct.pack(">I", adler)) + _chunk(b"IEND", b""))
