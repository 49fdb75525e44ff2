"""Unpacks the rows of a headerless dump."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pixel_formats import GENICAM, MIPI, PLAIN, PixelFormat


def _bits(groups: NDArray, start: int, count: int) -> NDArray:
    """Some bits of each group of bytes, counted from the lowest bit of its first byte."""
    first, skipped = divmod(start, 8)
    value = (groups[..., first] >> skipped).astype(np.uint16)
    for later in range(1, -(-(skipped + count) // 8)):
        value |= groups[..., first + later].astype(np.uint16) << (8 * later - skipped)
    return value & (2**count - 1)


def unpack(rows: NDArray, width: int, layout: PixelFormat) -> NDArray:
    """From height x bytes, with the padding cut off, to height x width."""
    if layout.packing == PLAIN:
        words = rows if layout.bits == 8 else rows.view(">u2" if layout.big_endian else "<u2")
        return words.astype(words.dtype.newbyteorder("="), copy=False)
    count, group_bytes = layout.group
    groups, low = rows.reshape(len(rows), -1, group_bytes), layout.bits - 8
    pixels = np.empty((*groups.shape[:2], count), np.uint16)
    for index in range(count):
        if layout.packing == GENICAM:
            pixels[..., index] = _bits(groups, index * layout.bits, layout.bits)
        else:
            high_byte, low_start = (
                (index, 8 * count + index * low) if layout.packing == MIPI else (2 * index, 8 + 4 * index)
            )
            pixels[..., index] = groups[..., high_byte].astype(np.uint16) << low | _bits(groups, low_start, low)
    return pixels.reshape(len(rows), -1)[:, :width]
