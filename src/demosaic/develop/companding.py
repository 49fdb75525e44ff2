"""Puts the mosaic on a square-root scale for the method, and brings its picture back to linear light.

Methods assume that colour differences are smooth, which holds far better on that scale. The root starts at an offset
below black, and below black the scale goes on as a straight line. A square root lowers the mean of noisy samples by
their variance over four times the offset, most in red and blue. So a noisy frame gets a larger offset, or its shadows
would turn green.
"""

import math
from dataclasses import dataclass
from typing import TypeVar

from demosaic.engine.step import Step
from demosaic.planes import Grid, Plane, Rgb

Planes = TypeVar("Planes", Grid, Rgb)

OFFSET = 0.004
# With white at 1, this is two thirds of the first level of 8-bit sRGB.
LARGEST_BIAS = 0.0002


def offset_for(deviation: float) -> float:
    """Returns the offset for this noise at black. It is OFFSET times a power of two, so few kernels are compiled."""
    needed = min(max(deviation**2 / (4 * LARGEST_BIAS * OFFSET), 1), 256)
    return OFFSET * 2 ** round(math.log2(needed))


@dataclass(frozen=True)
class Companding(Step):
    name = "companding"
    offset: float = OFFSET

    def apply(self, mosaic: Grid) -> Grid:
        def companded(light: Plane) -> Plane:
            above_black = light.clip(0)
            return (above_black + self.offset).sqrt() + (light - above_black) * (0.5 / self.offset**0.5)

        return mosaic.each(companded)


@dataclass(frozen=True)
class Expanding(Step):
    name = "inverse companding"
    offset: float = OFFSET

    def apply(self, planes: Planes) -> Planes:
        def expanded(value: Plane) -> Plane:
            above_black = value.clip(self.offset**0.5)
            return (value * 2 - above_black) * above_black - self.offset

        return planes.each(expanded)
