"""NumPy's .npy: one picture, or a stack of frames along the first axis. Pickles are never loaded."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import BinaryIO

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.pattern import Pattern
from demosaic.core.quiet import decoding_quietly
from demosaic.options import Options
from demosaic.read.channels import frame_of, with_named_pattern
from demosaic.read.streams import check_holds, check_pixels, read_array, read_at, size_of

_MOST_CHANNELS = 4
# A mosaic that we wrote names its pattern in a comment at the end of the header.
_PATTERN_COMMENT = re.compile(rb"[^\n]*# BAYERPAT=(\S+)")


def _pattern_name(stream: BinaryIO) -> str:
    named = _PATTERN_COMMENT.match(read_at(stream, 10, 1024))
    return named[1].decode(errors="replace") if named else ""


def _holds_sites(page: NDArray) -> bool:
    """Whether four channels are the sites of a 2 x 2 cell, rather than a picture or a mosaic with transparency."""
    is_opaque = (page[..., 3] == page[0, 0, 3]).all() and page[0, 0, 3] >= page[..., :3].max()
    return not (is_opaque or (page[..., :3] == page[..., :1]).all()) or not page.any()


def _interleaved(sites: NDArray, options: Options) -> NDArray:
    """From H x W x 4, in reading order, to the mosaic of 2H x 2W."""
    if not isinstance(options.pattern, Pattern) or options.pattern.period != (2, 2):
        raise InputError("if its four planes are the sites of a Bayer cell, give their order with --pattern, as RGGB")
    height, width, _ = sites.shape
    return sites.reshape(height, width, 2, 2).swapaxes(1, 2).reshape(2 * height, 2 * width)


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
    if stacked and shape[:-2] == (3,) and not _pattern_name(stream):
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
    name = _pattern_name(stream)

    def frame_at(index: int) -> Frame:
        page = page_at(index)
        if page.shape[2:] == (4,) and _holds_sites(page):
            page = _interleaved(page, options)
        return with_named_pattern(frame_of(page), name)

    return Source.of("NPY", count, frame_at, end)
