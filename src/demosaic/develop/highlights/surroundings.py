"""Surveys the colours around each place of a frame at several scales, to find what a saturated area has lost.

The frame is cut into blocks. Those that are bright but not saturated count most, since they are most like the lost
area.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern

SMALLEST_BLOCK, MOST_BLOCKS, PIXELS_AT_ONCE = 2, 100_000, 2**19
# A block's weight is this power of its highest sample, as a fraction of the saturation level.
NEARNESS_POWER = 12
# Each scale is four times as coarse as the last. Where it has less weight than this, the next one fills in.
SCALES, COARSER_WEIGHT = 4, 1e-3


class Surroundings(NamedTuple):
    """The survey of a frame. `maps` is blocks down x blocks across x 4 values for each scale: a colour and its weight.

    The blocks have `block` rows and columns, from the corner of the samples.
    """

    block: tuple[int, int]
    maps: NDArray

    def at(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Returns the maps interpolated at N pixels, as scales x 4 x N."""
        height, width, _ = self.maps.shape
        above, below, down = _neighbours(rows, self.block[0], height)
        left, right, across = _neighbours(columns, self.block[1], width)
        flat = self.maps.reshape(height * width, -1)

        def along(row: NDArray) -> NDArray:
            return _between(flat.take(row * width + left, axis=0), flat.take(row * width + right, axis=0), across)

        return np.ascontiguousarray(_between(along(above), along(below), down).T).reshape(SCALES, 4, -1)


def _between(first: NDArray, second: NDArray, share: NDArray) -> NDArray:
    return first + (second - first) * share[:, None]


def _neighbours(pixels: NDArray, block: int, blocks: int) -> tuple[NDArray, NDArray, NDArray]:
    """Returns the blocks on either side of each pixel along one axis, and the weight of the second block."""
    places = ((pixels.astype(np.float32) + 0.5) / block - 0.5).clip(0, blocks - 1)
    before = np.floor(places)
    return before.astype(int), np.ceil(places).astype(int), places - before


def blurred(values: NDArray) -> NDArray:
    """Blurs the last two axes with a 3 x 3 kernel. The result lacks the outermost rows and columns."""
    rows = values[..., :-2, :] + values[..., 2:, :] + 2 * values[..., 1:-1, :]
    return (rows[..., :-2] + rows[..., 2:] + 2 * rows[..., 1:-1]) / 16


def _blurred_to_the_edge(maps: NDArray) -> NDArray:
    return blurred(np.pad(maps, ((0, 0), (1, 1), (1, 1)), "edge"))


def _halved(maps: NDArray) -> NDArray:
    even = np.pad(_blurred_to_the_edge(maps), ((0, 0), (0, maps.shape[1] % 2), (0, maps.shape[2] % 2)), "edge")
    rows = even[:, ::2] + even[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _doubled(maps: NDArray, like: NDArray) -> NDArray:
    return _blurred_to_the_edge(maps.repeat(2, 1).repeat(2, 2)[:, : like.shape[1], : like.shape[2]])


def _at_every_scale(sums: NDArray, scales: int) -> tuple[NDArray, NDArray]:
    """Takes 4 x H x W weighted colours and weights. Returns this scale's mean colour, and the maps of all scales."""
    if scales > 1:
        half = _halved(sums)
        coarser, maps = (_doubled(_doubled(each, half), sums) for each in _at_every_scale(_halved(half), scales - 1))
    else:
        whole = sums.sum(axis=(1, 2), keepdims=True) + 1e-30
        coarser, maps = whole[:3] / whole[3], sums[:0]
    near = _blurred_to_the_edge(sums)
    color = (near[:3] + COARSER_WEIGHT * coarser) / (near[3] + COARSER_WEIGHT)
    return color, np.concatenate([color, np.log(near[3:] + 1e-5) / 4, maps])


def _by_block(pixels: NDArray, pattern: Pattern, block: tuple[int, int], combine: np.ufunc) -> NDArray:
    """Combines each colour's samples in each block, and returns 3 x blocks down x blocks across."""
    down, across = pattern.period
    rows = combine.reduce(pixels.reshape(-1, block[0] // down, down, pixels.shape[1]), axis=1)
    colors = np.tile(pattern.colors, block[1] // across)
    columns = rows.reshape(len(rows), down, -1, block[1]).transpose(1, 3, 0, 2)
    return np.stack([combine.reduce(columns[colors == channel]) for channel in range(3)])


def _block_for(shape: tuple[int, ...], pattern: Pattern) -> tuple[int, int]:
    side = max(SMALLEST_BLOCK, math.sqrt(shape[0] * shape[1] / MOST_BLOCKS))
    down, across = pattern.period
    return math.ceil(side / down) * down, math.ceil(side / across) * across


def survey(read: Callable[[Region], tuple[NDArray, NDArray]], shape: tuple[int, ...], pattern: Pattern) -> Surroundings:
    """Surveys a frame. `read` gives a region's light and relative levels, as `rebuilt` takes them."""
    block = _block_for(shape, pattern)
    width = math.ceil(shape[1] / block[1]) * block[1]
    rows_at_once = max(PIXELS_AT_ONCE // width // block[0], 1) * block[0]
    sums, peaks = [], []
    for top in range(0, shape[0], rows_at_once):
        light, relative = read(
            Region(top, 0, min(rows_at_once, math.ceil((shape[0] - top) / block[0]) * block[0]), width)
        )
        sums.append(_by_block(light, pattern, block, np.add))
        peaks.append(_by_block(relative, pattern, block, np.maximum).max(axis=0, keepdims=True))
    counts = _by_block(np.ones(block, np.float32), pattern, block, np.add)
    colors, nearness = np.concatenate(sums, axis=1) / counts, np.concatenate(peaks, axis=1)
    weights = nearness.clip(0.05, 1) ** NEARNESS_POWER * (nearness < 1)
    _, maps = _at_every_scale(np.concatenate([colors * weights, weights]), SCALES)
    return Surroundings(block, np.ascontiguousarray(maps.transpose(1, 2, 0)))
