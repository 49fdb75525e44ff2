"""Gives each pixel of a mosaic all three colours, roughly, so that its channels can be compared."""

from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern

# Colour fades with this power of the product of the relative levels of the two channels that saturate last.
FADING_POWER = 4


@cache
def reach_of(pattern: Pattern) -> int:
    """Returns how far from a pixel the nearest samples of a colour may lie."""
    sites = (pattern.shifted(*site) for site in np.ndindex(pattern.period))
    return max(int(np.abs(site.nearest(channel)).max()) for site in sites for channel in range(3))


def _each_channel(mosaic: NDArray, cell: Pattern, reach: int, combine: Callable[[list[NDArray]], NDArray]) -> NDArray:
    """Combines each pixel's nearest samples of each colour into 3 x H x W. The mosaic has `reach` more on each side."""
    (down, across), (height, width) = cell.period, np.subtract(mosaic.shape, 2 * reach)
    picture = np.empty((3, height, width), np.float32)
    for y, x in np.ndindex(min(down, height), min(across, width)):
        for channel in range(3):
            corners = ((reach + dy, reach + dx) for dy, dx in cell.shifted(y, x).nearest(channel))
            nearest = [mosaic[top + y : top + height : down, left + x : left + width : across] for top, left in corners]
            picture[channel, y::down, x::across] = combine(nearest)
    return picture


def interpolated(mosaic: NDArray, region: Region, pattern: Pattern) -> NDArray:
    """Returns the region's colours as 3 x H x W. The mosaic covers the region and a margin of `reach_of`."""
    cell = pattern.shifted(region.top, region.left)
    return _each_channel(mosaic, cell, reach_of(pattern), lambda nearest: reduce(np.add, nearest) / len(nearest))


class Pixels(NamedTuple):
    """The pixels of a region as 3 x H x W: each channel's light, and the highest relative level of its samples."""

    region: Region
    light: NDArray
    relative: NDArray

    @classmethod
    def of(cls, light: NDArray, relative: NDArray, region: Region, pattern: Pattern) -> "Pixels":
        """Takes mosaics that cover the region and a margin of `reach_of`."""
        cell = pattern.shifted(region.top, region.left)
        highest = _each_channel(relative, cell, reach_of(pattern), lambda nearest: reduce(np.maximum, nearest))
        return cls(region, interpolated(light, region, pattern), highest.clip(0.01, 1))

    @property
    def fade(self) -> NDArray:
        """How far each pixel is faded to neutral, from 0 to 1, as H x W."""
        last, first = self.relative.min(axis=0), self.relative.max(axis=0)
        return (last * (self.relative.sum(axis=0) - last - first)) ** FADING_POWER * (first == 1)
