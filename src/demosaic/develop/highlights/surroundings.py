"""Surveys the colours around each place of a frame at several scales, to find what a saturated area has lost.

The frame is cut into blocks. Those that are bright but not saturated count most, since they are most like the lost
area.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.engine.tiles import ordered_map
from demosaic.planes import Plane

SMALLEST_BLOCK, MOST_BLOCKS, PIXELS_AT_ONCE = 2, 100_000, 2**21
# A block's weight is this power of its highest sample, as a fraction of the saturation level.
NEARNESS_POWER = 12
# Each scale is four times as coarse as the last. Where it has less weight than this, the next one fills in.
SCALES, COARSER_WEIGHT = 4, 1e-3


class Surroundings(NamedTuple):
    """The survey of a frame. `maps` is scales x blocks down x blocks across x 4 values: a colour and its weight.

    The blocks have `block` rows and columns, from the corner of the samples.
    """

    block: tuple[int, int]
    maps: NDArray

    def at(self, region: Region, rows: NDArray, columns: NDArray) -> list[NDArray]:
        """Returns the lists that `interpolated` takes, for N pixels that are counted from the region's corner.

        They say how far down and across each pixel lies between four blocks, and then give each scale's four blocks.
        """
        _, height, width, _ = self.maps.shape
        above, down = _neighbours(np.arange(region.top, region.bottom), self.block[0], height)
        left, across = _neighbours(np.arange(region.left, region.right), self.block[1], width)
        corners = (above * width).take(rows) + left.take(columns) + np.array([[0], [1], [width], [width + 1]])
        # Beyond the last row and column any block will do, as it gets no weight.
        blocks = self.maps.reshape(SCALES, -1, 4).take(corners.ravel(), axis=1, mode="clip")
        return [down.take(rows), across.take(columns), *blocks.reshape(4 * SCALES, -1, 4)]


def _neighbours(pixels: NDArray, block: int, blocks: int) -> tuple[NDArray, NDArray]:
    """Returns the block before each pixel along one axis, and the weight of the block after that one."""
    places = ((pixels.astype(np.float32) + 0.5) / block - 0.5).clip(0, blocks - 1)
    before = np.floor(places)
    return before.astype(int), places - before


def interpolated(planes: Sequence[Plane]) -> list[list[Plane]]:
    """Returns each scale's colour and weight at a pixel, given the columns of `Surroundings.at`."""
    down, across, *values = planes

    def between(first: Sequence[Plane], second: Sequence[Plane], share: Plane) -> list[Plane]:
        return [one + (other - one) * share for one, other in zip(first, second, strict=True)]

    blocks = [values[first : first + 4] for first in range(0, len(values), 4)]
    rows = [between(left, right, across) for left, right in zip(blocks[::2], blocks[1::2], strict=True)]
    return [between(above, below, down) for above, below in zip(rows[::2], rows[1::2], strict=True)]


def _blurred(maps: NDArray) -> NDArray:
    """Blurs the last two axes with a 3 x 3 kernel."""
    padded = np.pad(maps, ((0, 0), (1, 1), (1, 1)), "edge")
    rows = padded[:, :-2] + padded[:, 2:] + 2 * padded[:, 1:-1]
    return (rows[..., :-2] + rows[..., 2:] + 2 * rows[..., 1:-1]) / 16


def _halved(maps: NDArray) -> NDArray:
    even = np.pad(_blurred(maps), ((0, 0), (0, maps.shape[1] % 2), (0, maps.shape[2] % 2)), "edge")
    rows = even[:, ::2] + even[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _doubled(maps: NDArray, like: NDArray) -> NDArray:
    """Returns the maps at twice the resolution, by linear interpolation, with the rows and columns of `like`."""
    for axis in 2, 1:
        places = np.arange(like.shape[axis])
        beside = (places + places % 2 * 2 - 1).clip(0, len(places) - 1)
        nearer, further = (maps * 0.75).take(places // 2, axis), (maps * 0.25).take(beside // 2, axis)
        maps = np.add(nearer, further, out=nearer)
    return maps


def _at_every_scale(sums: NDArray, scales: int) -> list[NDArray]:
    """Takes 4 x H x W weighted colours and weights. Returns each scale's mean colour and its weight, in that shape."""
    if scales > 1:
        half = _halved(sums)
        maps = [_doubled(_doubled(each, half), sums) for each in _at_every_scale(_halved(half), scales - 1)]
        coarser = maps[0][:3]
    else:
        whole = sums.sum(axis=(1, 2), keepdims=True) + 1e-30
        coarser, maps = whole[:3] / whole[3], []
    near = _blurred(sums)
    color = (near[:3] + COARSER_WEIGHT * coarser) / (near[3] + COARSER_WEIGHT)
    return [np.concatenate([color, np.log(near[3:] + 1e-5) / 4]), *maps]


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


def survey(
    read: Callable[[Region], tuple[NDArray, NDArray]],
    shape: tuple[int, ...],
    pattern: Pattern,
    scales: Sequence[float] = (1, 1, 1),
    threads: int = 1,
) -> Surroundings:
    """Surveys a frame. `read` gives the mosaic and relative levels of a region. `scales` balance the channels."""
    block = _block_for(shape, pattern)
    height, width = (math.ceil(length / side) * side for length, side in zip(shape, block, strict=True))
    rows_at_once = max(PIXELS_AT_ONCE // width // block[0], 1) * block[0]

    def of_band(top: int) -> NDArray:
        mosaic, relative = read(Region(top, 0, min(rows_at_once, height - top), width))
        peaks = _by_block(relative, pattern, block, np.maximum).max(axis=0, keepdims=True)
        return np.concatenate([_by_block(mosaic, pattern, block, np.add), peaks])

    sums, nearness = np.split(np.hstack(list(ordered_map(of_band, range(0, height, rows_at_once), threads))), [3])
    counts = _by_block(np.ones(block, np.float32), pattern, block, np.add)
    colors = sums * (np.array(scales, np.float32)[:, None, None] / counts)
    weights = nearness.clip(0.05, 1) ** NEARNESS_POWER * (nearness < 1)
    maps = np.empty((SCALES, *weights.shape[1:], 4), np.float32)
    for into, channels in zip(maps, _at_every_scale(np.concatenate([colors * weights, weights]), SCALES), strict=True):
        np.stack(tuple(channels), axis=-1, out=into)
    return Surroundings(block, maps)
