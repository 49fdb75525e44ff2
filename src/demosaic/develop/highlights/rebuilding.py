"""Estimates each saturated sample from the other channels beside it, and from the colours around it.

If a pixel had the same hue as its surroundings, its unsaturated channels would give the others. Each scale of the
surroundings gives such a guess, and a small network says how far to trust each. As the last channel nears saturation,
colour fades, so a wholly saturated area is neutral.
"""

from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.surroundings import SCALES, Surroundings, blurred
from demosaic.engine.blas import one_blas_thread
from demosaic.methods.learned.layers import load_weights, part

NETWORK, LAYERS = "highlights", 3
# The network works in fixed point, with this many steps to 1, so that its sums are exact in float32. BLAS adds in an
# order that depends on a pixel's place in the matrix, and so any rounding would depend on the number of threads.
UNIT = 512
# No sample is raised by a larger factor than e to this power.
LARGEST_RISE = 3.0
# This is added to the light before its logarithm is taken.
DARKEST = 0.01
# Colour fades with this power of the product of the relative levels of the two channels that saturate last.
FADING_POWER = 4
# A sample that is not saturated fades only at the very end, with this power of the others' fading.
MEASURED_POWER = 2
# The rim of a wholly saturated area is smoothed over this many pixels each way.
RIM = 2


@cache
def reach_of(pattern: Pattern) -> int:
    """Returns how far from a pixel the nearest samples of a colour may lie."""
    sites = (pattern.shifted(*site) for site in np.ndindex(pattern.period))
    return max(int(np.abs(site.nearest(channel)).max()) for site in sites for channel in range(3))


def halo_of(pattern: Pattern) -> int:
    """Returns how far from a sample `rebuilt` reads."""
    return reach_of(pattern) + RIM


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


class Pixels(NamedTuple):
    """The pixels of a region as 3 x H x W: each channel's light, and the highest relative level of its samples."""

    region: Region
    light: NDArray
    relative: NDArray

    @classmethod
    def of(cls, light: NDArray, relative: NDArray, region: Region, pattern: Pattern) -> "Pixels":
        """Takes mosaics that cover the region and a margin of `reach_of`."""
        cell, reach = pattern.shifted(region.top, region.left), reach_of(pattern)
        return cls(
            region,
            _each_channel(light, cell, reach, lambda nearest: reduce(np.add, nearest) / len(nearest)),
            _each_channel(relative, cell, reach, lambda nearest: reduce(np.maximum, nearest)).clip(0.01, 1),
        )

    def features(self, rows: NDArray, columns: NDArray, around: Surroundings) -> NDArray:
        """Returns the network's inputs for N of the pixels. The guesses come last, as logarithms of a factor."""
        places = rows * self.region.width + columns
        light, relative = (each.reshape(3, -1).take(places, axis=1) for each in (self.light, self.relative))
        maps = around.at(rows + self.region.top, columns + self.region.left)
        light, colors, is_known = light.clip(0) + DARKEST, maps[:, :3].clip(0) + DARKEST, relative < 1
        brightness = ((light * is_known).sum(axis=0) + DARKEST) / ((colors * is_known).sum(axis=1) + DARKEST)
        guesses = np.log(colors * brightness[:, None] / light).clip(-LARGEST_RISE, LARGEST_RISE)
        return np.concatenate([np.log(light), relative, is_known, maps[:, 3], np.log(brightness), *guesses])

    @property
    def fade(self) -> NDArray:
        """How far each pixel is faded to neutral, from 0 to 1, as H x W."""
        last, first = self.relative.min(axis=0), self.relative.max(axis=0)
        return (last * (self.relative.sum(axis=0) - last - first)) ** FADING_POWER * (first == 1)


@cache
def _layers() -> list[tuple[NDArray, NDArray]]:
    layers = (part(load_weights(NETWORK), f"layers.{index}") for index in range(LAYERS))
    return [(each["weight"].astype(np.float32), each["bias"][:, None].astype(np.float32) * UNIT) for each in layers]


def rises(features: NDArray) -> NDArray:
    """Returns 3 x N factors by which each channel's true light lies above the recorded one, if it is saturated."""
    values = features * UNIT
    with one_blas_thread():
        for index, (weights, bias) in enumerate(_layers()):
            np.rint(np.maximum(values, 0, out=values) if index else values, out=values)
            values = weights @ values
            values += bias
    outputs = values / UNIT
    trusted = outputs[:SCALES, None] * features[-3 * SCALES :].reshape(SCALES, 3, -1)
    return np.exp((trusted.sum(axis=0) + outputs[SCALES:]).clip(0, LARGEST_RISE))


def rebuilt(light: NDArray, relative: NDArray, region: Region, pattern: Pattern, around: Surroundings) -> NDArray:
    """Returns the rebuilt mosaic under `region`. `light` and `relative` cover that region and its halo.

    `light` is white-balanced, and its first channel to saturate does so at 1. `relative` is each sample as a fraction
    of its saturation level.
    """
    reach, wide, inner = reach_of(pattern), region.grown(RIM, RIM), np.s_[RIM:-RIM, RIM:-RIM]
    pixels = Pixels.of(light, relative, wide, pattern)
    light, is_saturated = light[reach:-reach, reach:-reach], relative[reach:-reach, reach:-reach] >= 1
    mosaic, fade = light.copy(), pixels.fade
    rows, columns = np.nonzero(is_saturated & (fade < 1))
    own = pattern.colors[(rows + wide.top) % pattern.period[0], (columns + wide.left) % pattern.period[1]]
    mosaic[rows, columns] *= rises(pixels.features(rows, columns, around))[own, np.arange(len(own))]
    mosaic += (pixels.light.max(axis=0) - mosaic) * np.where(is_saturated, fade, fade**MEASURED_POWER)
    if fade.max() < 1:
        return mosaic[inner]
    # On a sharp rim all channels saturate within one pixel, and without smoothing the pattern would show there.
    clipped = np.minimum(light, 1)
    smooth = clipped[inner] + blurred(blurred(mosaic - clipped))
    share = (8 * blurred(blurred((fade == 1).astype(np.float32)))).clip(0, 1)
    return mosaic[inner] + (smooth - mosaic[inner]) * share
