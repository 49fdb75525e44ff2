"""Reads PNG through imagecodecs, since Pillow would drop the low bytes of 16-bit colour."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Metadata
from demosaic.core.geometry import Orientation
from demosaic.core.quiet import decoding_quietly
from demosaic.core.tiff_tags import Tag, TiffFile
from demosaic.read.metadata import metadata_of
from demosaic.read.metadata.exif import Exif, exif_of
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, read_at, size_of

_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
_LONGEST_SIDE = 1_000_000
_XMP_KEYWORD, _PATTERN_KEYWORD = b"XML:com.adobe.xmp\0", b"BAYERPAT\0"
_LARGEST_METADATA = 2**22


def _chunks(stream: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Yields the name of each chunk, and the offset and length of its data."""
    position, name = 8, b""
    while name != b"IEND" and len(head := read_at(stream, position, 8)) == 8:
        length, name = struct.unpack(">I4s", head)
        if not name.isalpha():
            return
        yield name, position + 8, length
        position += length + 12


def _xmp_in(text_chunk: bytes) -> bytes:
    if not text_chunk.startswith(_XMP_KEYWORD):
        return b""
    rest = text_chunk.removeprefix(_XMP_KEYWORD)
    text = rest[2:].split(b"\0", 2)[-1]
    with suppress(zlib.error):
        return zlib.decompressobj().decompress(text, _LARGEST_METADATA) if rest[:1] == b"\1" else text
    return b""


def read_exif_block(block: bytes) -> tuple[Exif, Orientation]:
    with suppress(InputError):
        main = TiffFile(io.BytesIO(block.removeprefix(b"Exif\0\0"))).first
        return exif_of(main), Orientation.from_exif(main.integer(Tag.ORIENTATION, 1))
    return {}, Orientation()


@dataclass(frozen=True)
class Png:
    """A PNG file whose header and metadata have been read. Its pixels are decoded on demand."""

    stream: BinaryIO
    end: int
    is_animated: bool
    # Whether it has 16 bits and more than one channel, which Pillow would reduce to 8 bits.
    is_deep_color: bool
    # libpng refuses a side longer than a million pixels.
    is_too_long: bool
    orientation: Orientation
    metadata: Metadata
    pattern_name: str

    @classmethod
    def of(cls, stream: BinaryIO, max_pixels: int) -> "Png":
        head = read_at(stream, 0, 33)
        if head[12:16] != b"IHDR" or len(head) < 33:
            raise InputError("damaged or cut-short PNG (no header)")
        width, height, bits, color_type = struct.unpack(">IIBB", head[16:26])
        check_pixels(height, width, max_pixels)
        check_holds(height * width * bits * _CHANNELS.get(color_type, 1) // 8, size_of(stream), DEFLATE_RATIO)
        end, is_animated, exif_block, xmp, pattern_name = size_of(stream), False, b"", b"", ""
        for name, offset, length in _chunks(stream):
            if name == b"IEND":
                end = min(offset + 4, end)
            elif name == b"acTL":
                is_animated = True
            elif name == b"eXIf" and length <= _LARGEST_METADATA:
                exif_block = read_at(stream, offset, length)
            elif name == b"tEXt" and (text := read_at(stream, offset, min(length, 256))).startswith(_PATTERN_KEYWORD):
                pattern_name = text.removeprefix(_PATTERN_KEYWORD).decode("latin-1")
            elif name == b"iTXt" and length <= _LARGEST_METADATA:
                xmp = xmp or _xmp_in(read_at(stream, offset, length))
        exif, orientation = read_exif_block(exif_block)
        is_deep_color, is_too_long = bits == 16 and color_type != 0, max(width, height) > _LONGEST_SIDE
        return cls(
            stream, end, is_animated, is_deep_color, is_too_long, orientation, metadata_of(exif, xmp), pattern_name
        )

    def pixels(self) -> NDArray:
        """Decodes the first picture, without turning it upright, to H x W or H x W x channels."""
        from imagecodecs import png_decode

        if self.is_too_long:
            raise InputError(f"a 16-bit colour PNG with a side of more than {_LONGEST_SIDE:,} pixels is not supported")
        with decoding_quietly("PNG"):
            return png_decode(read_at(self.stream, 0, self.end))
