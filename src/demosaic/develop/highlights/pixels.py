"""Gives each pixel of a mosaic all three colours, roughly, so that its channels can be compared."""

from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.planes import Grid, Plane, Site, maximum, mean, minimum, total

# No relative level counts as lower than this.
LOWEST_LEVEL = 0.01


@cache
def _nearest(pattern: Pattern) -> list[list[tuple[tuple[int, int], ...]]]:
    """Returns the offsets of each colour's nearest samples, for each site of a cell in turn."""
    return [[pattern.shifted(*site).nearest(channel) for channel in range(3)] for site in np.ndindex(pattern.period)]


@cache
def reach_of(pattern: Pattern) -> int:
    """Returns how far from a pixel the nearest samples of a colour may lie."""
    return max(int(np.abs(offsets).max()) for site in _nearest(pattern) for offsets in site)


def ramp(values: Plane, start: float, end: float) -> Plane:
    """Returns 0 for values up to `start`, 1 for values from `end` on, and a straight line between them."""
    return ((values - start) * (1 / (end - start))).clip(0, 1)


def largest(planes: Sequence[Plane]) -> Plane:
    return reduce(maximum, planes)


def smallest(planes: Sequence[Plane]) -> Plane:
    return reduce(minimum, planes)


def colors_at(light: Grid, site: Site) -> list[Plane]:
    """Returns a pixel's red, green and blue. Each is the mean of the nearest samples."""
    return [mean(light.nearest(site, channel)) for channel in range(3)]


def levels_at(relative: Grid, site: Site) -> list[Plane]:
    """Returns a pixel's relative level in each channel, which is the highest among the nearest samples."""
    return [largest(relative.nearest(site, channel)).clip(LOWEST_LEVEL, 1) for channel in range(3)]


def fade_of(relative: Grid) -> Grid:
    """Returns how far each pixel is faded to neutral, from 0 to 1. It is above 0 wherever a channel is saturated.

    Colour fades with the fourth power of the product of the levels of the two channels that saturate last.
    """

    def at(site: Site) -> Plane:
        levels = levels_at(relative, site)
        last, first = smallest(levels), largest(levels)
        return (last * (total(levels) - last - first)).square().square() * (first >= 1)

    return relative.by_site(at)


def rows_and_columns(places: NDArray, width: int) -> tuple[NDArray, NDArray]:
    """Returns what `divmod` does, several times sooner."""
    rows = places // width
    return rows, places - rows * width


class Pixels(NamedTuple):
    """A list of N pixels: their flat indices into a mosaic, and the channel that each measures.

    `colors` and `levels` are 3 x N, and hold the values of `colors_at` and `levels_at`.
    """

    places: NDArray
    own: NDArray
    colors: NDArray
    levels: NDArray

    @classmethod
    def at(cls, places: NDArray, light: NDArray, relative: NDArray, cell: Pattern) -> "Pixels":
        """Returns the pixels at these places, sorted by site. The mosaics start at the corner of `cell`."""
        (down, across), (height, width) = cell.period, light.shape
        rows, columns = rows_and_columns(places, width)
        sites = (np.arange(height) % down * across).take(rows) + (np.arange(width) % across).take(columns)
        places, counts = (
            places.take(sites.astype(np.uint16).argsort(kind="stable")),
            np.bincount(sites, None, down * across),
        )
        colors, levels = np.empty((2, 3, len(places)), np.float32)
        for end, count, nearest in zip(counts.cumsum().tolist(), counts.tolist(), _nearest(cell), strict=True):
            run = slice(end - count, end)
            for channel, offsets in enumerate(nearest if count else ()):
                around = places[run] + np.array([[y * width + x] for y, x in offsets])
                np.multiply(light.take(around).sum(axis=0), 1 / len(offsets), out=colors[channel, run])
                relative.take(around).max(axis=0, out=levels[channel, run])
        return cls(places, cell.colors.repeat(counts), colors, levels.clip(LOWEST_LEVEL, 1, out=levels))
