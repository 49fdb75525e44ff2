"""How the channels relate round the clipped areas of a frame, carried into those areas.

The frame is cut into blocks. Those that are bright but not clipped count most, since they are most like what was lost.
Channels are compared by their differences in linear light, because a highlight is mostly white light added to a colour.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern

RED, GREEN, BLUE = range(3)
SMALLEST_BLOCK, MOST_BLOCKS, PIXELS_AT_ONCE = 4, 200_000, 2**19
# A block's weight is this power of how near it is to clipping.
NEARNESS_POWER = 14
# The weight that the next coarser scale has against a block's own, and the share of its colour that it hands down.
COARSER_WEIGHT, COLOUR_KEPT = 0.08, 0.95
# Where red less blue has a smaller variance than this, green is taken to follow both alike.
LEAST_VARIANCE = 0.05


class Surroundings(NamedTuple):
    """Maps with one value for each block of `block` rows and columns, from the corner of the samples.

    Green is expected at the mean of red and blue, plus `green_slope` times red less blue, plus `green_offset`.
    """

    block: tuple[int, int]
    red_less_green: NDArray
    blue_less_green: NDArray
    red_less_blue: NDArray
    green_slope: NDArray
    green_offset: NDArray

    def at(self, values: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
        """Rows x columns: one of the maps, interpolated at these pixels, whose numbers must rise."""
        (above, below, lower_share), (left, right, right_share) = (
            _between(places, block, length)
            for places, block, length in zip((rows, columns), self.block, values.shape, strict=True)
        )
        near = values[above[0] : below[-1] + 1]
        near = near[:, left] * (1 - right_share) + near[:, right] * right_share
        upper, result = near[above - above[0]], near[below - above[0]]
        result -= upper
        result *= lower_share[:, None]
        result += upper
        return result


def _between(pixels: NDArray, block: int, blocks: int) -> tuple[NDArray, NDArray, NDArray]:
    """The blocks whose centres lie on either side of each pixel, and the second one's share."""
    place = ((pixels + 0.5) / block - 0.5).clip(0, blocks - 1)
    before = place.astype(int)
    return before, np.minimum(before + 1, blocks - 1), (place - before).astype(np.float32)


def _blurred(maps: NDArray) -> NDArray:
    padded = np.pad(maps, ((0, 0), (1, 1), (1, 1)), "edge")
    rows = padded[:, :-2] + padded[:, 2:] + 2 * padded[:, 1:-1]
    return (rows[..., :-2] + rows[..., 2:] + 2 * rows[..., 1:-1]) / 16


def _halved(maps: NDArray) -> NDArray:
    even = np.pad(_blurred(maps), ((0, 0), (0, maps.shape[1] % 2), (0, maps.shape[2] % 2)), "edge")
    rows = even[:, ::2] + even[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _spread(weighted: NDArray, weights: NDArray) -> NDArray:
    """Local weighted means of N x H x W values. Where weights are lacking, ever coarser scales fill in."""
    _, height, width = weights.shape
    if height == width == 1:
        return weighted / (weights + 1e-5)
    coarser = _spread(_halved(weighted), _halved(weights))
    enlarged = _blurred(coarser.repeat(2, 1).repeat(2, 2)[:, :height, :width])
    return (weighted + COARSER_WEIGHT * COLOUR_KEPT * enlarged) / (weights + COARSER_WEIGHT)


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


def survey(
    light: Callable[[Region], NDArray],
    fullness: Callable[[Region], NDArray],
    shape: tuple[int, ...],
    pattern: Pattern,
) -> Surroundings:
    """`light` gives a region of the balanced mosaic, and `fullness` the same with 1 or more for a clipped sample."""
    block = _block_for(shape, pattern)
    width = math.ceil(shape[1] / block[1]) * block[1]
    rows_at_once = max(PIXELS_AT_ONCE // width // block[0], 1) * block[0]
    sums, peaks = [], []
    for top in range(0, shape[0], rows_at_once):
        band = Region(top, 0, min(rows_at_once, math.ceil((shape[0] - top) / block[0]) * block[0]), width)
        sums.append(_by_block(light(band), pattern, block, np.add))
        peaks.append(_by_block(fullness(band), pattern, block, np.maximum))
    counts = _by_block(np.ones(block, np.float32), pattern, block, np.add)
    means, peak = np.concatenate(sums, axis=1) / counts, np.concatenate(peaks, axis=1)

    def spread(channels: list[int], *values: NDArray) -> NDArray:
        nearness = peak[channels].max(axis=0, keepdims=True)
        weights = nearness.clip(0.01, 1) ** NEARNESS_POWER * (nearness < 1)
        return _spread(np.stack(values) * weights, weights)

    def less(first: int, second: int) -> NDArray:
        return spread([first, second], means[first] - means[second])[0]

    warmth, excess = means[RED] - means[BLUE], means[GREEN] - (means[RED] + means[BLUE]) / 2
    warmth, excess, square, product = spread([RED, GREEN, BLUE], warmth, excess, warmth**2, warmth * excess)
    slope = (product - warmth * excess) / ((square - warmth**2).clip(0) + LEAST_VARIANCE)
    return Surroundings(block, less(RED, GREEN), less(BLUE, GREEN), less(RED, BLUE), slope, excess - slope * warmth)
