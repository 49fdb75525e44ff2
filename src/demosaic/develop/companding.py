"""Puts the mosaic on a square-root scale for the method, and brings its picture back to linear light.

Methods assume that colour differences are smooth, which holds far better there than in linear light. Below black the
scale goes on as a straight line, so that noise there keeps its mean.
"""

from dataclasses import dataclass

from demosaic.engine.step import Step
from demosaic.planes import Grid, Plane, Rgb

OFFSET = 0.004


@dataclass(frozen=True)
class Companding(Step):
    name = "companding"

    def apply(self, mosaic: Grid) -> Grid:
        def companded(light: Plane) -> Plane:
            above_black = light.clip(0)
            return (above_black + OFFSET).sqrt() + (light - above_black) * (0.5 / OFFSET**0.5)

        return mosaic.each(companded)


def expanded(value: Plane) -> Plane:
    """The inverse of companding."""
    above_black = value.clip(OFFSET**0.5)
    return (value + value - above_black) * above_black - OFFSET


@dataclass(frozen=True)
class Expanding(Step):
    name = "inverse companding"

    def apply(self, picture: Rgb) -> Rgb:
        return picture.each(expanded)
