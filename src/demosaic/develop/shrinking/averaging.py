"""Averages a large picture into a small one, with matrix products down the columns and then along the rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.engine import tiles
from demosaic.engine.blas import one_blas_thread
from demosaic.engine.step import RGB, ArrayStep

# The large picture is made in tiles of at most this many rows and columns, so that memory stays constant.
TILE_ROWS, TILE_COLUMNS = 1024, 1600
# One matrix product makes this many rows or columns. More would multiply mostly zeros.
LINES_AT_ONCE = 8


class Axis(NamedTuple):
    """The small picture's rows or columns, measured in those of the large picture.

    The first begins at `corner`, and each covers `scale`. Only the lines from `low` up to `high` are read. They are
    weighted by a cubic B-spline whose knots are `spacing` apart, or else by the area that they share with a small line.
    """

    corner: float
    scale: float
    low: int
    high: int
    spacing: float | None

    @property
    def reach(self) -> float:
        return 2 * self.spacing if self.spacing else self.scale / 2

    def weights(self, distances: NDArray) -> NDArray:
        if not self.spacing:
            return ((self.scale + 1) / 2 - distances).clip(0, 1)
        outer, inner = ((knot - distances / self.spacing).clip(0) for knot in (2, 1))
        return outer * outer * outer - 4 * inner * inner * inner


class _Block(NamedTuple):
    """The weights with which the values from `start` on make the small picture's values from `first` on."""

    first: int
    start: int
    weights: NDArray

    @property
    def stop(self) -> int:
        return self.start + len(self.weights)


@lru_cache(maxsize=32)
def _blocks(axis: Axis, first: int, count: int, channels: int) -> list[_Block]:
    """Returns the weights for `count` small lines, which begin with `first`. A line has `channels` adjacent values."""
    # Beyond the bounds, the outermost small pixel is repeated.
    centres = axis.corner + (first + np.arange(count + -count % LINES_AT_ONCE).clip(max=count - 1) + 0.5) * axis.scale
    centres = centres.clip(axis.low + axis.scale / 2, axis.high - axis.scale / 2).reshape(-1, 1, LINES_AT_ONCE)
    starts = np.floor(centres[:, 0, 0] - axis.reach).astype(int).clip(min=axis.low)
    lengths = np.ceil(centres[:, 0, -1] + axis.reach).astype(int).clip(max=axis.high) - starts
    lines = (starts[:, None] + np.arange(lengths.max()))[..., None]
    weights = axis.weights(abs(lines + 0.5 - centres)) * (lines < axis.high)
    weights = np.kron((weights / weights.sum(axis=1, keepdims=True)).astype(np.float32), np.eye(channels, dtype="f4"))
    return [
        _Block(offset * channels, start * channels, each[: length * channels, : (count - offset) * channels])
        for offset, start, length, each in zip(
            range(0, count, LINES_AT_ONCE), starts.tolist(), lengths.tolist(), weights, strict=True
        )
    ]


def _averaged(values: NDArray, start: int, blocks: list[_Block]) -> tuple[slice, NDArray]:
    """Shrinks the columns of a matrix, whose rows are counted from `start`.

    Returns the small rows to which the matrix contributes, and the contribution, in the matrix's own memory order.
    """
    stop = start + len(values)
    touched = [block for block in blocks if block.start < stop and start < block.stop]
    first, last = touched[0].first, touched[-1].first + touched[-1].weights.shape[1]
    result = np.empty_like(values, shape=(last - first, values.shape[1]))
    for block in touched:
        low, high = max(block.start, start), min(block.stop, stop)
        weights = block.weights[low - block.start : high - block.start].T
        np.matmul(weights, values[low - start : high - start], out=result[block.first - first :][: len(weights)])
    return slice(first, last), result


def _spans(start: int, stop: int, longest: int) -> list[tuple[int, int]]:
    return [(start + offset, size) for offset, size in tiles.spans(stop - start, math.ceil((stop - start) / longest))]


@dataclass(frozen=True)
class Averaging(ArrayStep):
    """The step that makes the small picture. It shares the tiles of the large one among `threads`."""

    name = "shrinking"
    depends_on_tiling = True
    rows: Axis
    columns: Axis
    threads: int

    def result(self, read: Callable[[Region], NDArray], region: Region) -> NDArray:
        down = _blocks(self.rows, region.top, region.height, 1)
        across = _blocks(self.columns, region.left, region.width, RGB)

        def contribution(tile: Region) -> tuple[slice, slice, NDArray]:
            rows, values = _averaged(read(tile).reshape(tile.height, -1), tile.top, down)
            columns, values = _averaged(values.T, tile.left * RGB, across)
            return rows, columns, values.T

        pairs = product(
            _spans(down[0].start, down[-1].stop, TILE_ROWS),
            _spans(across[0].start // RGB, across[-1].stop // RGB, TILE_COLUMNS),
        )
        large = [Region(top, left, height, width) for (top, height), (left, width) in pairs]
        small = np.zeros((region.height, region.width * RGB), np.float32)
        with one_blas_thread():
            for rows, columns, values in tiles.ordered_map(contribution, large, self.threads):
                small[rows, columns] += values
        return small.reshape(region.height, region.width, RGB)
