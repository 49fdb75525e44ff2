"""Halves a picture in the pass that makes it, so that only a quarter of its pixels are ever stored."""

import math
from dataclasses import dataclass

from demosaic.develop.shrinking.averaging import Axis
from demosaic.engine.step import Step
from demosaic.planes import Grid, H, Offset, Plane, Rgb, Site, V
from demosaic.planes.filters import kernel, weighted_sum

# This binomial filter is centred between two pixels. Its variance is in square pixels.
TAPS, VARIANCE = kernel([1, 5, 10, 10, 5, 1], 32), 1.25
# A cubic B-spline's variance is a third of the square of its knots' spacing. Knots that were closer together than the
# halved pixels would let those show, so a picture is halved only if it is shrunk by at least this factor.
LEAST_SCALE = math.sqrt(2**2 + 3 * VARIANCE)


@dataclass(frozen=True)
class Halving(Step):
    """The step that makes one pixel of every 2 x 2. Both sides of the `cell` that it works on must be even."""

    name = "halving"
    cell: tuple[int, int]

    @property
    def period(self) -> tuple[int, int]:
        return self.cell

    def apply(self, picture: Rgb) -> Rgb:
        return Rgb(*(_halved(_halved(grid, V), H) for grid in picture))


def _halved(grid: Grid, step: Offset) -> Grid:
    """Halves a grid along the direction `step`."""
    down, across = step[0] + 1, step[1] + 1

    def filtered(site: Site) -> Plane:
        return weighted_sum((tap, grid.line(site, step)(k)) for k, tap in enumerate(TAPS, 1 - len(TAPS) // 2))

    planes = {(y // down, x // across): filtered((y, x)) for y, x in grid if y % down == x % across == 0}
    return Grid(planes, grid.pattern.repeated_to((grid.period[0] // down, grid.period[1] // across)))


def after_halving(axis: Axis, origin: int) -> Axis:
    """Returns the axis that leaves the halved picture as smooth as `axis` leaves the large one.

    The engine's cells begin at `origin`, and the line there keeps its number when the picture is halved.
    """
    low, high = (axis.low + origin) // 2, (axis.high + origin + 1) // 2
    spacing = math.sqrt(axis.scale**2 - 3 * VARIANCE)
    return Axis((axis.corner + origin) / 2, axis.scale / 2, low, high, spacing / 2)
