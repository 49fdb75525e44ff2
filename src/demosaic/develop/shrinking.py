"""Shrinks a picture in linear light.

Each small pixel is first a smooth average of the large picture. A short filter then gives the small picture its
sharpness back. Together the two are close to a Lanczos filter, but the second can be kept from ringing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.signal import Signal
from demosaic.engine import tiles
from demosaic.engine.blas import one_blas_thread
from demosaic.engine.step import ArrayStep, Step
from demosaic.planes import Grid, Plane, Rgb, maximum, minimum
from demosaic.planes.filters import separable

# The large picture is made in tiles of at most this many rows and columns, so that memory stays constant.
TILE_ROWS, TILE_COLUMNS = 1024, 1600
# One matrix product makes this many rows or columns. More would multiply mostly zeros.
LINES_AT_ONCE = 8
# This filter undoes the blur of a cubic B-spline, as far as a Lanczos filter would.
RESTORING = -0.02, 0.11, -0.45, 1.72, -0.45, 0.11, -0.02
# A restored pixel may pass its neighbours by this share of their level, and by this multiple of the detail nearby.
OVERSHOOT, DETAIL_GAIN = 0.04, 2


class _Block(NamedTuple):
    """The weights with which the lines from `start` on make the small picture's lines from `first` on."""

    first: int
    start: int
    weights: NDArray


def _cubic_b_spline(distances: NDArray, scale: float) -> NDArray:
    distances = distances / max(scale, 1)
    return (2 - distances).clip(0) ** 3 - 4 * (1 - distances).clip(0) ** 3


def _shared_area(distances: NDArray, scale: float) -> NDArray:
    return ((scale + 1) / 2 - distances).clip(0, 1)


def _averaged(pixels: NDArray, start: int, blocks: list[_Block]) -> tuple[slice, NDArray]:
    """Shrinks the first axis, which begins at the line `start`, and makes it the last.

    Returns the small lines to which these pixels contribute, and the contribution.
    """
    stop, flat = start + len(pixels), pixels.reshape(len(pixels), -1)
    touched = [block for block in blocks if block.start < stop and start < block.start + len(block.weights)]
    first, last = touched[0].first, touched[-1].first + touched[-1].weights.shape[1]
    result = np.empty((flat.shape[1], last - first), np.float32)
    for block in touched:
        low, high = max(block.start, start), min(block.start + len(block.weights), stop)
        weights = block.weights[low - block.start : high - block.start]
        np.matmul(flat[low - start : high - start].T, weights, out=result[:, block.first - first :][:, :LINES_AT_ONCE])
    return slice(first, last), result.reshape(*pixels.shape[1:], -1)


@dataclass(frozen=True)
class Averaging(ArrayStep):
    """The step that makes the small picture, whose pixels cover `scale` large ones, from `corner` on.

    It reads only the pixels within `bounds`. With `by_area` each is weighted by the area that it shares with the small
    pixel, and otherwise by a cubic B-spline.
    """

    name = "shrinking"
    depends_on_tiling = True
    corner: tuple[float, float]
    scale: tuple[float, float]
    bounds: Region
    by_area: bool
    threads: int

    def result(self, read: Callable[[Region], NDArray], region: Region) -> NDArray:
        down, across = (_blocks(self, axis, region[axis], region[axis + 2]) for axis in range(2))

        def spans(blocks: list[_Block], longest: int) -> list[tuple[int, int]]:
            start, length = blocks[0].start, blocks[-1].start + len(blocks[-1].weights) - blocks[0].start
            return [(start + offset, size) for offset, size in tiles.spans(length, -(-length // longest))]

        def contribution(tile: Region) -> tuple[slice, slice, NDArray]:
            rows, pixels = _averaged(read(tile), tile.top, down)
            columns, pixels = _averaged(pixels, tile.left, across)
            return rows, columns, pixels

        pairs = product(spans(down, TILE_ROWS), spans(across, TILE_COLUMNS))
        large = [Region(top, left, height, width) for (top, height), (left, width) in pairs]
        small = np.zeros((3, region.height, region.width), np.float32)
        with one_blas_thread():
            for rows, columns, pixels in tiles.ordered_map(contribution, large, self.threads):
                small[:, rows, columns] += pixels
        return small.transpose(1, 2, 0)


@lru_cache(maxsize=32)
def _blocks(step: Averaging, axis: int, first: int, count: int) -> list[_Block]:
    """Returns the weights for `count` of the small picture's rows or columns, which begin with `first`."""
    scale, low, high = step.scale[axis], step.bounds[axis], step.bounds[axis] + step.bounds[axis + 2]
    kernel, reach = (_shared_area, scale / 2) if step.by_area else (_cubic_b_spline, 2 * max(scale, 1))
    # Beyond the bounds, the outermost small pixel is repeated.
    centres = step.corner[axis] + (np.arange(first, first + count) + 0.5) * scale
    centres, blocks = centres.clip(low + scale / 2, high - scale / 2), []
    for offset in range(0, count, LINES_AT_ONCE):
        some = centres[offset : offset + LINES_AT_ONCE]
        start, stop = max(math.floor(some[0] - reach), low), min(math.ceil(some[-1] + reach), high)
        weights = kernel(abs(np.arange(start, stop)[:, None] + 0.5 - some), scale)
        blocks.append(_Block(offset, start, (weights / weights.sum(axis=0)).astype(np.float32)))
    return blocks


def _extreme(grid: Grid, choose: Callable[[Plane, Plane], Plane]) -> Grid:
    """Returns the lowest or the highest value of each 3 x 3 neighbourhood."""
    rows = grid.by_site(lambda site: reduce(choose, grid.around(site, [(0, -1), (0, 0), (0, 1)])))
    return rows.by_site(lambda site: reduce(choose, rows.around(site, [(-1, 0), (0, 0), (1, 0)])))


@dataclass(frozen=True)
class Restoring(Step):
    """The step that undoes the blur of the averaging.

    In linear light, a filter's undershoot would draw a black ring round every lamp. So a pixel stays within the range
    of its neighbours, except near thin lines and texture, which a morphological closing or opening removes.
    """

    name = "restoring sharpness"

    def apply(self, picture: Rgb) -> Rgb:
        def limited(sharp: Plane, low: Plane, high: Plane, dark_detail: Plane, bright_detail: Plane) -> Plane:
            floor = low - abs(low) * OVERSHOOT - dark_detail * DETAIL_GAIN
            return minimum(maximum(sharp, floor), high + abs(high) * OVERSHOOT + bright_detail * DETAIL_GAIN)

        def restored(soft: Grid) -> Grid:
            low, high = _extreme(soft, minimum), _extreme(soft, maximum)
            details = _extreme(high, minimum) - soft, soft - _extreme(low, maximum)
            return separable(soft, RESTORING).each(limited, low, high, *(_extreme(each, maximum) for each in details))

        return Rgb(*map(restored, picture))


class Shrinking(NamedTuple):
    """The setting that shrinks a window of the picture to `shape`. Its `corner` and `size` count in large pixels.

    With `keeps_flux`, a small pixel is the plain mean of the area that it covers.
    """

    corner: tuple[float, float]
    size: tuple[float, float]
    shape: tuple[int, int]
    keeps_flux: bool

    @property
    def scale(self) -> tuple[float, float]:
        return self.size[0] / self.shape[0], self.size[1] / self.shape[1]

    def average(self, signal: Signal, reads_beyond_crop: bool) -> Signal:
        large, bounds = signal.geometry, signal.whole_sensor if reads_beyond_crop else signal.geometry.area
        corner = large.area.top + self.corner[0], large.area.left + self.corner[1]
        small = large.resampled(corner, self.scale, self.shape)
        # A small picture has too few strips to keep the threads busy, so the step shares out its own tiles.
        threads = -(-signal.threads // len(tiles.strips(small.shape[0])))
        return replace(signal.then(Averaging(corner, self.scale, bounds, self.keeps_flux, threads)), geometry=small)

    def restore(self, signal: Signal) -> Signal:
        return signal if self.keeps_flux else signal.then(Restoring())
