"""Reads NumPy's .npy: one picture, or a stack of frames along the first axis. Pickles are never loaded."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.quiet import decoding_quietly
from demosaic.options import Options
from demosaic.read.arrays import (
    MOST_CHANNELS,
    SITES,
    are_planes,
    channel_axis,
    check_planes,
    interleaved,
    is_opaque_or_grey,
    warn_if_channels,
)
from demosaic.read.channels import frame_of, with_named_pattern
from demosaic.read.evidence import has_filter_pattern
from demosaic.read.streams import check_holds, check_pixels, read_array, read_at, size_of

# Our own mosaics name their pattern in a comment at the end of the header.
_PATTERN_COMMENT = re.compile(rb"[^\n]*# BAYERPAT=(\S+)")


def _pattern_name(stream: BinaryIO) -> str:
    named = _PATTERN_COMMENT.match(read_at(stream, 10, 1024))
    return named[1].decode(errors="replace") if named else ""


def _shape_of_stack(shape: tuple[int, ...], rows: int | None) -> tuple[tuple[int, ...], bool]:
    """Returns the shape with a leading axis of frames, and whether the channels come before the rows."""
    if len(shape) == 1 and rows and shape[0] % rows == 0:
        return (1, rows, shape[0] // rows), False
    axis = channel_axis(shape)
    is_one_picture = len(shape) == (2 if axis is None else 3)
    return (1, *shape) if is_one_picture else shape, axis == 1


def pages(stream: BinaryIO, max_pixels: int, rows: int | None = None) -> tuple[int, Callable[[int], NDArray], int]:
    """Returns the number of pictures, a function that reads one with its channels last, and the offset of their end.

    An array with only one axis is a camera's buffer, which is cut into this many `rows`.
    """
    stream.seek(0)
    with decoding_quietly("NPY"):
        is_old = npy_format.read_magic(stream) == (1, 0)
        read_header = npy_format.read_array_header_1_0 if is_old else npy_format.read_array_header_2_0
        shape, by_column, dtype = read_header(stream)
    offset = stream.tell()
    stack, has_channels_first = _shape_of_stack(shape, rows)
    is_too_deep = has_channels_first and stack[1] > MOST_CHANNELS
    if dtype.kind not in "uif" or len(stack) not in (3, 4) or min(stack) < 1 or is_too_deep:
        advice = "; for a camera's buffer, give its --size WxH and --pixel-format" if len(shape) == 1 else ""
        raise InputError(f"holds {dtype.name} of shape {shape}, which is no mosaic{advice}")
    count, page_shape = stack[0], stack[1:]
    height, width = page_shape[1:] if has_channels_first else page_shape[:2]
    check_pixels(height, width, max_pixels)
    page_bytes = math.prod(page_shape) * dtype.itemsize
    check_holds(count * page_bytes, size_of(stream) - offset)

    @cache
    def transposed() -> NDArray:
        return read_array(stream, offset, shape[::-1], dtype).T.reshape(count, *page_shape)

    def page_at(index: int) -> NDArray:
        page = transposed()[index] if by_column else read_array(stream, offset + index * page_bytes, page_shape, dtype)
        return np.moveaxis(page, 0, -1) if has_channels_first else page

    return count, page_at, offset + count * page_bytes


def _as_one_mosaic(stack: NDArray, options: Options) -> NDArray | None:
    """Returns one mosaic if three or four pages are its planes, or None if they are frames. RGB planes are refused."""
    if len(stack) == 3 and not any(map(has_filter_pattern, stack)):
        raise InputError(
            f"shape {stack.shape} looks like a full-colour picture, not a mosaic; "
            "if it is three mosaics, give --frames 1-3"
        )
    verdict = len(stack) == SITES and are_planes(stack, options)
    if verdict is None:
        warn_if_channels(stack)
    return interleaved(stack) if verdict else None


def read(stream: BinaryIO, options: Options) -> Source:
    rows = options.size[1] if isinstance(options.size, tuple) else None
    count, page_at, end = pages(stream, options.max_pixels, rows)
    name = _pattern_name(stream)
    if count in (3, SITES) and not (name or options.frame_range) and page_at(0).ndim == 2:
        stack = np.stack([page_at(index) for index in range(count)])
        if (mosaic := _as_one_mosaic(stack, options)) is not None:
            return Source.of("NPY", 1, lambda _: Frame(mosaic), end)

    def frame_at(index: int) -> Frame:
        page = page_at(index)
        if page.shape[2:] == (SITES,) and not is_opaque_or_grey(page):
            check_planes(planes := np.moveaxis(page, -1, 0), options)
            page = interleaved(planes)
        return with_named_pattern(frame_of(page), name)

    return Source.of("NPY", count, frame_at, end)
