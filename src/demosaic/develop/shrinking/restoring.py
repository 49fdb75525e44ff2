"""Gives an averaged picture its sharpness back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb, maximum, minimum
from demosaic.planes.filters import Kernel, separable

# This filter undoes the blur of a cubic B-spline, as far as a Lanczos filter would.
RESTORING = -0.02, 0.11, -0.45, 1.72, -0.45, 0.11, -0.02
# A restored pixel may pass its neighbours by this share of their level, and by this multiple of the detail nearby.
OVERSHOOT, DETAIL_GAIN = 0.04, 2
# A lens's blur is undone exactly at this angular frequency, which is that of a wave three small pixels long.
SHARPENED_FREQUENCY = 2 * math.pi / 3


def _taps(blur: float) -> Kernel:
    """Returns the filter that also undoes a Gaussian blur, whose standard deviation is given in small pixels."""
    if not blur:
        return RESTORING
    side = math.expm1((blur * SHARPENED_FREQUENCY) ** 2 / 2) / (2 - 2 * math.cos(SHARPENED_FREQUENCY))
    half = list(map(Argument, np.convolve(RESTORING, [-side, 1 + 2 * side, -side])[: len(RESTORING) // 2 + 2]))
    return half + half[-2::-1]


def _extreme(grid: Grid, choose: Callable[[Plane, Plane], Plane]) -> Grid:
    """Returns the lowest or the highest value of each 3 x 3 neighbourhood."""
    rows = grid.by_site(lambda site: reduce(choose, grid.around(site, [(0, -1), (0, 0), (0, 1)])))
    return rows.by_site(lambda site: reduce(choose, rows.around(site, [(-1, 0), (0, 0), (1, 0)])))


@dataclass(frozen=True)
class Restoring(Step):
    """The step that undoes the blur of the averaging, and a lens's `blur` in samples. A pixel covers `scale` samples.

    In linear light, a filter's undershoot would draw a black ring round every lamp. So a pixel stays within the range
    of its neighbours, except near thin lines and texture, which a morphological closing or opening removes.
    """

    name = "restoring sharpness"
    blur: float
    scale: tuple[float, float]

    def describe(self) -> str:
        return f"{self.name} and sharpen {self.blur:g}" if self.blur else self.name

    def apply(self, picture: Rgb) -> Rgb:
        down, across = (_taps(self.blur / each) for each in self.scale)

        def limited(sharp: Plane, low: Plane, high: Plane, dark_detail: Plane, bright_detail: Plane) -> Plane:
            floor = low - abs(low) * OVERSHOOT - dark_detail * DETAIL_GAIN
            return minimum(maximum(sharp, floor), high + abs(high) * OVERSHOOT + bright_detail * DETAIL_GAIN)

        def restored(soft: Grid) -> Grid:
            low, high = _extreme(soft, minimum), _extreme(soft, maximum)
            details = _extreme(high, minimum) - soft, soft - _extreme(low, maximum)
            sharp = separable(soft, across, down)
            return sharp.each(limited, low, high, *(_extreme(each, maximum) for each in details))

        return Rgb(*map(restored, picture))
