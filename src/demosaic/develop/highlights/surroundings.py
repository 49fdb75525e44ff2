"""The colours round the saturated areas of a frame, carried into those areas.

The frame is cut into blocks. Those that are bright but not saturated count most, since they are most like what was
lost. Their mean colour says how one channel follows from the others.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern

SMALLEST_BLOCK, MOST_BLOCKS, PIXELS_AT_ONCE = 2, 100_000, 2**19
# A block's weight is this power of how near it is to saturation.
NEARNESS_POWER = 14
# The weight that the next coarser scale has against a block's own. With more, a lamp takes on its neighbours' hue.
COARSER_WEIGHT = 0.006


class Surroundings(NamedTuple):
    """`maps` is 3 x blocks down x blocks across: the mean colour round each block.

    The blocks have `block` rows and columns, from the corner of the samples.
    """

    block: tuple[int, int]
    maps: NDArray

    def over(self, region: Region) -> NDArray:
        """The maps, interpolated at each pixel of a region. A matrix product would round differently in each region."""
        above, below, down = _neighbours(region.top, region.bottom, self.block[0], self.maps.shape[1])
        left, right, across = _neighbours(region.left, region.right, self.block[1], self.maps.shape[2])
        maps = self.maps[:, above[0] : below[-1] + 1]
        rows = maps[..., left] * (1 - across) + maps[..., right] * across
        return rows.take(above - above[0], 1) * (1 - down[:, None]) + rows.take(below - above[0], 1) * down[:, None]


def _neighbours(start: int, stop: int, block: int, blocks: int) -> tuple[NDArray, NDArray, NDArray]:
    """For each pixel along one axis: the blocks on either side, and the share of the second."""
    places = ((np.arange(start, stop, dtype=np.float32) + 0.5) / block - 0.5).clip(0, blocks - 1)
    return places.astype(int), np.ceil(places).astype(int), places % 1


def _blurred(maps: NDArray) -> NDArray:
    padded = np.pad(maps, ((0, 0), (1, 1), (1, 1)), "edge")
    rows = padded[:, :-2] + padded[:, 2:] + 2 * padded[:, 1:-1]
    return (rows[..., :-2] + rows[..., 2:] + 2 * rows[..., 1:-1]) / 16


def _halved(maps: NDArray) -> NDArray:
    even = np.pad(_blurred(maps), ((0, 0), (0, maps.shape[1] % 2), (0, maps.shape[2] % 2)), "edge")
    rows = even[:, ::2] + even[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _spread(weighted: NDArray, weights: NDArray) -> NDArray:
    """Local weighted means of 3 x H x W colours. Where weights are lacking, ever coarser scales fill in."""
    _, height, width = weights.shape
    if height == width == 1:
        return weighted / (weights + 1e-30)
    coarser = _spread(_halved(weighted), _halved(weights))
    enlarged = _blurred(coarser.repeat(2, 1).repeat(2, 2)[:, :height, :width])
    return (weighted + COARSER_WEIGHT * enlarged) / (weights + COARSER_WEIGHT)


def _by_block(pixels: NDArray, pattern: Pattern, block: tuple[int, int], combine: np.ufunc) -> NDArray:
    """3 x blocks down x blocks across: `combine` over each colour's samples in each block."""
    down, across = pattern.period
    rows = combine.reduce(pixels.reshape(-1, block[0] // down, down, pixels.shape[1]), axis=1)
    colours = np.tile(pattern.colours, block[1] // across)
    columns = rows.reshape(len(rows), down, -1, block[1]).transpose(1, 3, 0, 2)
    return np.stack([combine.reduce(columns[colours == channel]) for channel in range(3)])


def _block_for(shape: tuple[int, ...], pattern: Pattern) -> tuple[int, int]:
    side = max(SMALLEST_BLOCK, math.sqrt(shape[0] * shape[1] / MOST_BLOCKS))
    down, across = pattern.period
    return math.ceil(side / down) * down, math.ceil(side / across) * across


def survey(read: Callable[[Region], tuple[NDArray, NDArray]], shape: tuple[int, ...], pattern: Pattern) -> Surroundings:
    """`read` gives a region of the balanced mosaic, and its fullness, which is 1 or more for a saturated sample."""
    block = _block_for(shape, pattern)
    width = math.ceil(shape[1] / block[1]) * block[1]
    rows_at_once = max(PIXELS_AT_ONCE // width // block[0], 1) * block[0]
    sums, peaks = [], []
    for top in range(0, shape[0], rows_at_once):
        light, fullness = read(
            Region(top, 0, min(rows_at_once, math.ceil((shape[0] - top) / block[0]) * block[0]), width)
        )
        sums.append(_by_block(light, pattern, block, np.add))
        peaks.append(_by_block(fullness, pattern, block, np.maximum).max(axis=0, keepdims=True))
    counts = _by_block(np.ones(block, np.float32), pattern, block, np.add)
    colours, nearness = np.concatenate(sums, axis=1) / counts, np.concatenate(peaks, axis=1)
    weights = nearness.clip(0.05, 1) ** NEARNESS_POWER * (nearness < 1)
    return Surroundings(block, _spread(colours * weights, weights))
