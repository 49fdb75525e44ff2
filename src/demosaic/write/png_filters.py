"""PNG's row filters. One is chosen for a whole strip, by trying each on a sample of it."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB
from demosaic.engine.backends import COMPILED, make_kernel
from demosaic.engine.program import Patch, Program
from demosaic.planes import select
from demosaic.planes.inputs import input_grid

SUB, UP, AVERAGE, PAETH = 1, 2, 3, 4
SAMPLE_ROWS = 3
BYTES_AT_A_TIME = 2**18


def _paeth(left: NDArray, above: NDArray, corner: NDArray) -> NDArray:
    """Returns the Paeth predictor, rearranged from the specification so that all arithmetic fits in bytes.

    The estimate left + above - corner is `to_high` away from the higher of left and above, and `to_low` away from the
    lower. If the corner lies between them, either one is chosen only if its distance is at most half the other's.
    """
    low, high = np.minimum(left, above), np.maximum(left, above)
    clamped = np.minimum(np.maximum(corner, low), high)
    to_high, to_low = clamped - low, high - clamped
    return (
        clamped + to_low * (to_high <= to_low // 2).view(np.uint8) - to_high * (to_low <= to_high // 2).view(np.uint8)
    )


@cache
def _paeth_program(step: int) -> Program:
    """Returns an engine program for the specification's Paeth filter, which treats each byte as a cell."""
    grid = input_grid(RGGB.repeated_to((1, 1)))
    byte = grid[0, 0]
    left, above, corner = byte.at(0, -step), byte.at(-1, 0), byte.at(-1, -step)
    # The estimate is left + above - corner.
    down, across = above - corner, left - corner
    to_left, to_above, to_corner = abs(down), abs(across), abs(down + across)
    nearest = select((to_left <= to_above) & (to_left <= to_corner), left, select(to_above <= to_corner, above, corner))
    residual = byte - nearest
    return Program([grid.like({(0, 0): select(residual < 0, residual + 256, residual)})])


def _compiled_paeth(rows: NDArray, step: int, out: NDArray) -> None:
    """Applies the Paeth filter to all rows but the first. A row's first pixel is predicted from the pixel above it."""
    kernel = make_kernel(COMPILED, _paeth_program(step), [rows.dtype], out.dtype)
    for tile in kernel.tiles(Region(1, step, len(rows) - 1, rows.shape[1] - step)):
        kernel.run([Patch(rows)], tile, out[tile.slices][..., None])
    np.subtract(rows[1:, :step], rows[:-1, :step], out=out[1:, :step])


def _predict(kind: int, left: NDArray, above: NDArray, corner: NDArray) -> NDArray:
    if kind == AVERAGE:
        return (left & above) + (left ^ above) // 2
    return _paeth(left, above, corner) if kind == PAETH else left if kind == SUB else above


def _filter(kind: int, rows: NDArray, rows_above: NDArray, step: int, out: NDArray) -> NDArray:
    nothing = np.zeros_like(rows[:, :step])
    np.subtract(rows[:, :step], _predict(kind, nothing, rows_above[:, :step], nothing), out=out[:, :step])
    prediction = _predict(kind, rows[:, :-step], rows_above[:, step:], rows_above[:, :-step])
    np.subtract(rows[:, step:], prediction, out=out[:, step:])
    return out


def entropy_bytes(data: NDArray) -> float:
    counts = np.bincount(data.ravel())
    counts = counts[counts > 0]
    return float(counts @ np.log2(data.size / counts)) / 8


def filter_rows(rows: NDArray, step: int, may_compile: bool = False) -> NDArray:
    """Returns the filtered rows, each preceded by its filter type. `step` is the number of bytes in a pixel.

    The first row uses the Sub filter, so that a strip does not depend on the strip above it.
    """
    filtered = np.empty((len(rows), rows.shape[1] + 1), np.uint8)
    every = max(len(rows) // SAMPLE_ROWS, 1)
    sample, above = rows[1::every], rows[:-1:every]
    best = min(
        (UP, SUB, AVERAGE, PAETH), key=lambda kind: entropy_bytes(_filter(kind, sample, above, step, sample.copy()))
    )
    filtered[0, 0], filtered[1:, 0] = SUB, best
    _filter(SUB, rows[:1], rows[:1], step, filtered[:1, 1:])
    if best == PAETH and may_compile and len(rows) > 1 and rows.shape[1] > step:
        _compiled_paeth(rows, step, filtered[:, 1:])
        return filtered
    count = max(BYTES_AT_A_TIME // rows.shape[1], 1)
    for first in range(0, len(rows) - 1, count):
        part = slice(first, first + count)
        _filter(best, rows[1:][part], rows[:-1][part], step, filtered[1:, 1:][part])
    return filtered
