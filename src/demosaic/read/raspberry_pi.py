"""Reads the mosaic that `raspistill --raw` and picamera append to a JPEG, after a header that begins with BRCM."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Metadata
from demosaic.core.pattern import Pattern
from demosaic.core.pixel_formats import PixelFormat
from demosaic.read.streams import read_array, read_at, size_of

_HEADER_BYTES = 2**15
# The width, the height and the index of the pattern.
_HEADER = struct.Struct("<208x2H32xB")
_PATTERNS = "RGGB", "GBRG", "BGGR", "GRBG"
_MOST_PADDING = 64


class Block(NamedTuple):
    """The layout of one sensor's raw data. `rows` and `stride` include the padding."""

    rows: int
    stride: int
    packing: str
    black: int

    @property
    def length(self) -> int:
        return _HEADER_BYTES + self.rows * self.stride


# These are the layouts of the OV5647, the IMX219 and the IMX477.
_BLOCKS = Block(1952, 3264, "raw10", 16), Block(2480, 4128, "raw10", 64), Block(3056, 6112, "raw12", 256)


def block_in(stream: BinaryIO) -> Block | None:
    """Returns the layout of the raw data at the end of a JPEG, or None if it has none."""
    size = size_of(stream)
    fitting = (block for block in _BLOCKS if block.length < size)
    return next((block for block in fitting if read_at(stream, size - block.length, 4) == b"BRCM"), None)


def frame_of_block(stream: BinaryIO, block: Block, metadata: Metadata) -> Frame:
    from demosaic.read.dump.packing import unpack

    start, layout = size_of(stream) - block.length, PixelFormat.parse(block.packing)
    width, height, order = _HEADER.unpack(read_at(stream, start, _HEADER.size))
    row_bytes = layout.bytes_for(width)
    if not (0 <= block.stride - row_bytes < _MOST_PADDING and 0 < height <= block.rows and order < len(_PATTERNS)):
        raise InputError(f"holds a Raspberry Pi's raw data of {width} x {height} pixels, in a layout that is not known")
    rows = read_array(stream, start + _HEADER_BYTES, (height, block.stride), np.uint8)
    samples, pattern = unpack(rows[:, :row_bytes], width, layout), Pattern.parse(_PATTERNS[order])
    return Frame(samples, pattern, np.full((1, 1), float(block.black)), layout.white, metadata=metadata)
