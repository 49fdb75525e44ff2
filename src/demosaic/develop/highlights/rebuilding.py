"""Gives each saturated sample the value that the other channels beside it suggest.

Colours round a highlight are taken for a normal distribution, which is conditioned on the channels that are known.
That keeps the ratios of a lamp or a sky that only brightens, and the differences of a surface that reflects white.
"""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.surroundings import PAIRS, Surroundings

# As the last channel fills up, colour fades by this power of its fullness, so a wholly saturated area is neutral.
FADE_POWER = 10
# The variance of a channel that is interpolated from the samples beside a pixel.
OF_INTERPOLATION = 0.0003
# The rim of a wholly saturated area is smoothed over this many pixels each way.
RIM = 2


@cache
def _reach(pattern: Pattern) -> int:
    sites = (pattern.shifted(*site) for site in np.ndindex(pattern.period))
    return max(int(np.abs(site.nearest(channel)).max()) for site in sites for channel in range(3))


def halo_of(pattern: Pattern) -> int:
    """How far from a sample `rebuilt` looks."""
    return _reach(pattern) + RIM


def _each_channel(mosaic: NDArray, cell: Pattern, reach: int, combine: Callable[[list[NDArray]], NDArray]) -> NDArray:
    """3 x H x W, from each pixel's nearest samples of each colour. The mosaic has `reach` more on every side."""
    (down, across), (height, width) = cell.period, np.subtract(mosaic.shape, 2 * reach)
    picture = np.empty((3, height, width), np.float32)
    for y, x in np.ndindex(min(down, height), min(across, width)):
        for channel in range(3):
            corners = ((reach + dy, reach + dx) for dy, dx in cell.shifted(y, x).nearest(channel))
            nearest = [mosaic[top + y : top + height : down, left + x : left + width : across] for top, left in corners]
            picture[channel, y::down, x::across] = combine(nearest)
    return picture


def _conditioned(light: NDArray, is_saturated: NDArray, maps: NDArray) -> NDArray:
    """3 x N likeliest colours. A saturated channel counts as known only if it would else come out too dark."""
    colour, covariance = maps[:3], maps[3:][[[PAIRS.index((min(a, b), max(a, b))) for b in range(3)] for a in range(3)]]
    for is_a_bound in (False, True):
        for channel in (1, 0, 2):
            shortfall = light[channel] - colour[channel]
            if (counts := is_saturated[channel] & (shortfall > 0) if is_a_bound else ~is_saturated[channel]).any():
                gains = covariance[channel] * (counts / (covariance[channel, channel] + np.float32(OF_INTERPOLATION)))
                colour += gains * shortfall
                if not is_a_bound:
                    covariance -= gains[:, None] * covariance[channel]
    return np.where(is_saturated, np.maximum(colour, light), light)


def _blurred(values: NDArray) -> NDArray:
    """Over 3 x 3 pixels. The result lacks the outermost ones."""
    rows = values[:-2] + values[2:] + 2 * values[1:-1]
    return (rows[:, :-2] + rows[:, 2:] + 2 * rows[:, 1:-1]) / 16


def rebuilt(light: NDArray, fullness: NDArray, region: Region, pattern: Pattern, around: Surroundings) -> NDArray:
    """The balanced mosaic under `region`. `light` and `fullness` cover it and its halo."""
    reach, wide = _reach(pattern), region.grown(RIM, RIM)
    cell = pattern.shifted(wide.top, wide.left)
    picture = _each_channel(light, cell, reach, lambda nearest: reduce(np.add, nearest) / len(nearest))
    nearness = _each_channel(fullness, cell, reach, lambda nearest: reduce(np.maximum, nearest))
    own = cell.filters_at(np.arange(wide.height), np.arange(wide.width))
    recorded = light[reach:-reach, reach:-reach]

    colour = _conditioned(picture, nearness >= 1, around.over(wide))
    fade = nearness.min(axis=0).clip(0.1, 1) ** FADE_POWER * (nearness.max(axis=0) >= 1)
    mosaic = np.choose(own, colour)
    mosaic += (np.maximum(colour.mean(axis=0), picture.max(axis=0)) - mosaic) * fade

    # Between the first and the last channel's saturation a sharp rim has less than a pixel, so it would show the sites.
    inner = np.s_[RIM:-RIM, RIM:-RIM]
    if not (is_blown := nearness.min(axis=0) >= 1).any():
        return mosaic[inner]
    clipped = np.minimum(recorded, (picture / nearness.clip(1e-6)).min(axis=0, where=nearness > 0.1, initial=np.inf))
    smooth = clipped[inner] + _blurred(mosaic - clipped)[1:-1, 1:-1]
    share = (8 * _blurred(_blurred(is_blown.astype(np.float32)))).clip(0, 1)
    return mosaic[inner] + (smooth - mosaic[inner]) * share
