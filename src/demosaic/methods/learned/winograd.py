"""3 x 3 convolutions of many channels by Winograd's F(4 x 4, 3 x 3), with a quarter of the multiplications.

Features are kept as rows of blocks of 4 x 4 cells. Each is laid out as row in block x column in block x channel x
block, so that a transform is one matrix product that stays in cache. A convolution moves the picture up and left by
one cell.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

BLOCK, SPAN = 4, 6
# The usual points 0, 1, -1, 2, -2 lose a digit in float32; these keep it.
_POINTS = np.array([0, 0.625, -0.625, 1.5, -1.5])


def _evaluation(terms: int) -> NDArray:
    """Evaluates a polynomial at the points and at infinity."""
    return np.vstack([np.vander(_POINTS, terms, increasing=True), np.eye(terms)[-1]])


_KERNEL = _evaluation(3)
_INPUT, _OUTPUT = (
    np.kron(one_axis, one_axis).astype(np.float32)
    for one_axis in (np.linalg.inv(_evaluation(SPAN)).T, _evaluation(BLOCK).T)
)


def transform_kernels(kernels: NDArray) -> NDArray:
    """From outputs x (inputs x 3 x 3)."""
    squares = kernels.reshape(len(kernels), -1, 3, 3)
    return np.einsum("ay,oiyx,bx->aboi", _KERNEL, squares, _KERNEL).astype(np.float32, order="C")


def to_block_rows(features: NDArray) -> NDArray:
    """From channel x row x column, in whole blocks."""
    channels, height, width = features.shape
    blocks = features.reshape(channels, height // BLOCK, BLOCK, width // BLOCK, BLOCK)
    return np.ascontiguousarray(blocks.transpose(1, 2, 4, 0, 3))


def from_block_rows(block_rows: Sequence[NDArray]) -> NDArray:
    cells = np.stack(block_rows).transpose(3, 0, 1, 4, 2)
    return cells.reshape(len(cells), len(block_rows) * BLOCK, -1)


def overlapping(block_rows: Sequence[NDArray]) -> Iterator[NDArray]:
    """Each row of blocks, extended by two cells of the blocks below and to the right. The array is reused."""
    channels, across = block_rows[0].shape[2:]
    spans = np.zeros((SPAN, SPAN, channels, across), np.float32)
    # Flat, the shift to the next block is one contiguous copy. What wraps round lands in the last block's halo.
    flat = spans.reshape(SPAN, SPAN, -1)
    for row, below in zip_longest(block_rows, block_rows[1:]):
        spans[:BLOCK, :BLOCK] = row
        spans[BLOCK:, :BLOCK] = 0 if below is None else below[:2]
        flat[:, BLOCK:, :-1] = flat[:, :2, 1:]
        yield spans


def convolve(spans: NDArray, kernels: NDArray) -> NDArray:
    products = kernels @ (_INPUT @ spans.reshape(SPAN**2, -1)).reshape(spans.shape)
    return (_OUTPUT @ products.reshape(SPAN**2, -1)).reshape(BLOCK, BLOCK, *products.shape[2:])
