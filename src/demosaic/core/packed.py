"""Samples of 9 to 16 bits that are packed without gaps, as cameras send them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Packing(NamedTuple):
    """The layout of a group of bytes that holds a few packed samples.

    For each sample, `starts` gives the bit positions of its 8 high bits and of its low bits. Positions count from the
    lowest bit of the group's first byte.
    """

    group_bytes: int
    low_bits: int
    starts: tuple[tuple[int, int], ...]


def _bits(groups: NDArray, start: int, count: int) -> NDArray:
    first, skipped = divmod(start, 8)
    value = (groups[..., first] >> skipped).astype(np.uint16)
    if skipped + count > 8:
        value |= groups[..., first + 1].astype(np.uint16) << (8 - skipped)
    return value & (2**count - 1)


class Packed:
    """An array-like view of rows of bytes that each hold `width` packed samples.

    The compiled engine reads the bytes directly, and `numpy.asarray` unpacks them.
    """

    dtype, ndim = np.dtype(np.uint16), 2

    def __init__(self, rows: NDArray, width: int, packing: Packing) -> None:
        length = -(-width // len(packing.starts)) * packing.group_bytes
        if rows.dtype != np.uint8 or rows.shape[1:] != (length,) or rows.strides[1] != 1:
            raise ValueError(f"{width} samples take {length} bytes side by side")
        self.rows, self.packing, self.shape = rows, packing, (len(rows), width)

    def __array__(self, dtype: None = None, copy: bool | None = None) -> NDArray:
        group_bytes, low_bits, starts = self.packing
        groups = self.rows.reshape(len(self.rows), -1, group_bytes)
        samples = np.empty((*groups.shape[:2], len(starts)), self.dtype)
        for index, (high, low) in enumerate(starts):
            samples[..., index] = _bits(groups, high, 8) << low_bits | _bits(groups, low, low_bits)
        return samples.reshape(len(self.rows), -1)[:, : self.shape[1]]
