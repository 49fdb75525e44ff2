"""NumPy's .npy: one picture, or a stack of frames along the first axis. Pickles are never loaded."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import BinaryIO

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Source
from demosaic.core.quiet import decoding_quietly
from demosaic.options import Options
from demosaic.read.channels import frame_of, with_named_pattern
from demosaic.read.streams import check_holds, check_pixels, read_array, read_at, size_of

_MOST_CHANNELS = 4
# A mosaic that we wrote names its pattern in a comment at the end of the header.
_PATTERN_COMMENT = re.compile(rb"[^\n]*# BAYERPAT=([RGB/]+)")


def pages(stream: BinaryIO, max_pixels: int) -> tuple[int, Callable[[int], NDArray], int]:
    """How many pictures there are, a function that reads one, and the byte at which they end."""
    stream.seek(0)
    with decoding_quietly("NPY"):
        is_old = npy_format.read_magic(stream) == (1, 0)
        read_header = npy_format.read_array_header_1_0 if is_old else npy_format.read_array_header_2_0
        shape, by_column, dtype = read_header(stream)
    offset = stream.tell()
    if dtype.kind not in "uif" or len(shape) not in (2, 3, 4) or min(shape) < 1 or shape[3:] > (_MOST_CHANNELS,):
        raise InputError(f"holds {dtype.name} of shape {shape}, which is no mosaic")
    stacked = len(shape) == 4 or (len(shape) == 3 and shape[2] > _MOST_CHANNELS)
    if stacked and shape[:-2] == (3,):
        raise InputError(f"shape {shape} looks like a full-colour picture, not a mosaic")
    count, page_shape = (shape[0], shape[1:]) if stacked else (1, shape)
    check_pixels(page_shape[0], page_shape[1], max_pixels)
    page_bytes = math.prod(page_shape) * dtype.itemsize
    check_holds(count * page_bytes, size_of(stream) - offset)

    @cache
    def transposed() -> NDArray:
        return read_array(stream, offset, shape[::-1], dtype).T.reshape(count, *page_shape)

    def page_at(index: int) -> NDArray:
        return transposed()[index] if by_column else read_array(stream, offset + index * page_bytes, page_shape, dtype)

    return count, page_at, offset + count * page_bytes


def read(stream: BinaryIO, options: Options) -> Source:
    count, page_at, end = pages(stream, options.max_pixels)
    named = _PATTERN_COMMENT.match(read_at(stream, 10, 1024))
    name = named[1].decode() if named else ""
    return Source.of("NPY", count, lambda index: with_named_pattern(frame_of(page_at(index)), name), end)
