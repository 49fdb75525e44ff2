"""Gives each clipped sample the value that the samples of other colours beside it suggest."""

from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.surroundings import BLUE, GREEN, RED, Surroundings

# As the last channel fills up, colour fades by this power of its fullness, so a wholly blown area is neutral.
FADE_POWER = 6
Offsets = tuple[tuple[int, int], ...]


@cache
def _nearest(pattern: Pattern, channel: int) -> Offsets:
    """The samples of a colour in the smallest square that has any, round the site at the pattern's corner."""
    down, across = pattern.period
    for radius in range(1, max(pattern.period) + 1):
        square = range(-radius, radius + 1)
        if found := tuple((y, x) for y in square for x in square if pattern.colours[y % down, x % across] == channel):
            break
    return found


@cache
def halo_of(pattern: Pattern) -> int:
    """How far from a sample `rebuild` looks."""
    sites = [pattern.shifted(*site) for site in np.ndindex(pattern.period)]
    others = [_nearest(site, channel) for site in sites for channel in range(3) if channel != site.colours[0, 0]]
    return max(int(np.abs(offsets).max()) for offsets in others)


class _Beside(NamedTuple):
    """One colour beside each pixel of a site: its mean, and the greatest fullness of its samples."""

    light: NDArray
    fullness: NDArray


def _from_the_others(own: int, beside: dict[int, _Beside], maps: Surroundings, at: Callable) -> NDArray:
    """Red or blue follows those of the other two that are not clipped."""
    if own == RED:
        other, above_green, above_other = BLUE, at(maps.red_less_green), at(maps.red_less_blue)
    else:
        other, above_green, above_other = RED, at(maps.blue_less_green), -at(maps.red_less_blue)
    by_green, by_other = beside[GREEN].light + above_green, beside[other].light + above_other
    green_share = ((beside[GREEN].fullness < 1).astype(np.float32) + (beside[other].fullness >= 1)) / 2
    return by_other + green_share * (by_green - by_other)


def _green(beside: dict[int, _Beside], maps: Surroundings, at: Callable) -> NDArray:
    """Green follows red and blue together, after whichever of them is clipped has been raised to fit the other."""
    red, blue = beside[RED].light, beside[BLUE].light
    shortfall = at(maps.red_less_blue) - (red - blue)
    red = red + shortfall.clip(0) * (beside[RED].fullness >= 1)
    blue = blue - shortfall.clip(None, 0) * (beside[BLUE].fullness >= 1)
    return (red + blue) / 2 + at(maps.green_slope) * (red - blue) + at(maps.green_offset)


def rebuild(light: NDArray, fullness: NDArray, region: Region, pattern: Pattern, maps: Surroundings) -> NDArray:
    """The balanced mosaic under `region`, with no clipped sample made darker and no other changed.

    `light` and `fullness` cover the region and its halo. A sample is clipped where its fullness is 1 or more.
    """
    (down, across), halo = pattern.period, halo_of(pattern)
    result = light[halo:-halo, halo:-halo].copy()

    @cache
    def planes(y: int, x: int) -> NDArray:
        return np.stack([light[y::down, x::across], fullness[y::down, x::across]])

    def rebuild_site(y: int, x: int) -> None:
        site, samples = pattern.shifted(region.top + y, region.left + x), result[y::down, x::across]

        def neighbours(offset: tuple[int, int]) -> NDArray:
            (top, row), (left, column) = divmod(y + halo + offset[0], down), divmod(x + halo + offset[1], across)
            return planes(row, column)[:, top : top + samples.shape[0], left : left + samples.shape[1]]

        def colour_beside(channel: int) -> _Beside:
            values, fullnesses = zip(*map(neighbours, _nearest(site, channel)), strict=True)
            return _Beside(reduce(np.add, values) / len(values), reduce(np.maximum, fullnesses))

        def at(values: NDArray) -> NDArray:
            rows, columns = np.arange(region.top, region.bottom), np.arange(region.left, region.right)
            return maps.at(values, rows[y::down], columns[x::across])

        recorded, own_fullness = neighbours((0, 0))
        if not (clipped := own_fullness >= 1).any():
            return
        own = int(site.colours[0, 0])
        beside = {channel: colour_beside(channel) for channel in range(3) if channel != own}
        estimate = _green(beside, maps, at) if own == GREEN else _from_the_others(own, beside, maps, at)
        first, second = beside.values()
        neutral = np.maximum(np.maximum(first.light, second.light), recorded)
        estimate += (neutral - estimate) * np.minimum(first.fullness, second.fullness).clip(0.01, 1) ** FADE_POWER
        samples += (estimate - recorded).clip(0) * clipped

    for y, x in np.ndindex(min(down, region.height), min(across, region.width)):
        rebuild_site(y, x)
    return result
