"""Gives each saturated sample the value that the other channels beside it suggest.

A pixel is taken for the colour round it, made brighter and with white added, as in Shafer's dichromatic model. The
channels that are known say how much of each. That keeps the hue of a lamp, of a sky and of a shining surface. As the
last channel fills up, colour fades, so a wholly saturated area is neutral.
"""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.surroundings import Surroundings

# The variances of what sets a pixel's colour apart from that round it: brightness, added white, and all else.
# The first two are relative to that colour, and to the white that it holds.
OF_BRIGHTNESS, OF_WHITE, OF_ONE_CHANNEL = 1.5, 1.0, 0.003
# The variance of a channel that is interpolated from the nearest samples, and what is added if they lie to one side.
OF_INTERPOLATION, OF_ONE_SIDE = 0.0003, 0.01
# Colour fades by these powers of the fullness of the last channel to saturate, and of the one before it.
LAST_POWER, SECOND_POWER = 2.5, 2.5
# A sample that is not saturated fades only at the very end: by this power of the others' fading.
MEASURED_POWER = 4
# The rim of a wholly saturated area is smoothed over this many pixels each way.
RIM = 2


@cache
def _reach(pattern: Pattern) -> int:
    sites = (pattern.shifted(*site) for site in np.ndindex(pattern.period))
    return max(int(np.abs(site.nearest(channel)).max()) for site in sites for channel in range(3))


@cache
def _interpolation_variance(pattern: Pattern) -> np.float32:
    """In quad Bayer the nearest samples lie to one side, so a slope in brightness looks like a change of colour."""
    sites = (pattern.shifted(*site) for site in np.ndindex(pattern.period))
    centres = [np.mean(site.nearest(channel), axis=0) for site in sites for channel in range(3)]
    return np.float32(OF_INTERPOLATION + OF_ONE_SIDE * np.square(centres).mean())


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


def _conditioned(light: NDArray, is_saturated: NDArray, colour: NDArray, doubt: np.float32) -> NDArray:
    """3 x H x W likeliest colours, by a Kalman update for each channel.

    `doubt` is the variance of `light`. A saturated channel counts as known only if it would else come out too dark.
    """
    covariance = OF_BRIGHTNESS * colour * colour[:, None] + OF_WHITE * colour.min(axis=0) ** 2
    covariance[range(3), range(3)] += OF_ONE_CHANNEL
    for is_a_bound in (False, True):
        for channel in (1, 0, 2):
            shortfall = light[channel] - colour[channel]
            if (counts := is_saturated[channel] & (shortfall > 0) if is_a_bound else ~is_saturated[channel]).any():
                gains = covariance[channel] * (counts / (covariance[channel, channel] + doubt))
                colour += gains * shortfall
                if not is_a_bound:
                    covariance -= gains[:, None] * covariance[channel]
    return np.where(is_saturated, np.maximum(colour, light), light)


def _blurred(values: NDArray) -> NDArray:
    """Over 3 x 3 pixels. The result lacks the outermost ones."""
    rows = values[:-2] + values[2:] + 2 * values[1:-1]
    return (rows[:, :-2] + rows[:, 2:] + 2 * rows[:, 1:-1]) / 16


def rebuilt(
    light: NDArray, fullness: NDArray, region: Region, pattern: Pattern, around: Surroundings, first_limit: float
) -> NDArray:
    """The balanced mosaic under `region`. `light` and `fullness` cover it and its halo.

    `first_limit` is the level at which the first channel saturates.
    """
    reach, wide = _reach(pattern), region.grown(RIM, RIM)
    cell, inner = pattern.shifted(wide.top, wide.left), np.s_[RIM:-RIM, RIM:-RIM]
    picture = _each_channel(light, cell, reach, lambda nearest: reduce(np.add, nearest) / len(nearest))
    nearness = _each_channel(fullness, cell, reach, lambda nearest: reduce(np.maximum, nearest)).clip(0.01, 1)
    light, fullness = light[reach:-reach, reach:-reach], fullness[reach:-reach, reach:-reach]
    own = cell.filters_at(np.arange(wide.height), np.arange(wide.width))
    red, green, blue = _conditioned(picture, nearness == 1, around.over(wide), _interpolation_variance(pattern))
    mosaic = np.where(own == 1, green, np.where(own == 0, red, blue))

    last, first = nearness.min(axis=0), nearness.max(axis=0)
    fade = last**LAST_POWER * (nearness.sum(axis=0) - last - first) ** SECOND_POWER * (first == 1)
    mosaic += (picture.max(axis=0) - mosaic) * np.where(fullness >= 1, fade, fade**MEASURED_POWER)
    if last.max() < 1:
        return mosaic[inner]
    # A sharp rim goes from the first channel's saturation to the last's within a pixel, which would show the sites.
    clipped = np.minimum(light, first_limit)
    smooth = clipped[inner] + _blurred(_blurred(mosaic - clipped))
    share = (8 * _blurred(_blurred((last == 1).astype(np.float32)))).clip(0, 1)
    return mosaic[inner] + (smooth - mosaic[inner]) * share
