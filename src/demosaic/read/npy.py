"""NumPy's .npy: one picture, or a stack of frames along the first axis. Pickles are never loaded."""

import math
import warnings
from collections.abc import Callable
from typing import BinaryIO

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from demosaic.core.errors import InputError, decoding
from demosaic.core.frame import Source
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.streams import check_holds, check_pixels, read_array, size_of


def pages(stream: BinaryIO, max_pixels: int) -> tuple[int, Callable[[int], NDArray]]:
    stream.seek(0)
    with decoding("NPY"), warnings.catch_warnings(action="ignore"):
        old = npy_format.read_magic(stream) == (1, 0)
        shape, by_column, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(
            stream
        )
    offset = stream.tell()
    if dtype.kind not in "uif" or len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(f"holds {dtype.name} of shape {shape}, which is no mosaic")
    stacked = len(shape) == 3 and shape[2] > 4
    if stacked and shape[0] == 3:
        raise InputError(f"shape {shape} looks like a full-colour picture, not a mosaic")
    count, page_shape = (shape[0], shape[1:]) if stacked else (1, shape)
    check_pixels(page_shape[0], page_shape[1], max_pixels)
    page_bytes = math.prod(page_shape) * dtype.itemsize
    check_holds(count * page_bytes, size_of(stream) - offset)
    if by_column:
        return count, read_array(stream, offset, shape[::-1], dtype).T.reshape(count, *page_shape).__getitem__
    return count, lambda index: read_array(stream, offset + index * page_bytes, page_shape, dtype)


def read(stream: BinaryIO, options: Options) -> Source:
    count, page_at = pages(stream, options.max_pixels)
    return Source.of("NPY", count, lambda index: frame_of(page_at(index)))
