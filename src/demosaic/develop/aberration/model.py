"""Describes lateral chromatic aberration: how much larger or smaller than green a lens draws red and blue."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region


class Magnification(NamedTuple):
    """A colour's size against green's, at the centre of a frame and at its corners.

    Between the two it changes with the square of the radius.
    """

    at_centre: float = 1.0
    at_corner: float = 1.0

    def share(self, radius_squared: NDArray) -> NDArray:
        """Returns a point's shift as a share of its distance from the centre. The corners are at a radius of 1."""
        inner, outer = 1 - 1 / self.at_centre, 1 - 1 / self.at_corner
        return inner + (outer - inner) * radius_squared

    def largest_shift(self, area: Region, furthest: float = math.inf) -> float:
        """Returns the largest shift in pixels. With `furthest`, it is along an axis that reaches only that far out."""
        radii = np.linspace(0, 1, 33)
        return float(np.abs(self.share(radii**2) * np.minimum(radii * corner_radius(area), furthest)).max())


class Aberration(NamedTuple):
    red: Magnification = Magnification()
    blue: Magnification = Magnification()

    @classmethod
    def of(cls, sizes: tuple[float, ...]) -> "Aberration":
        """Takes the two or four numbers of `--fringes`."""
        return cls(Magnification(sizes[0], sizes[-2]), Magnification(sizes[1], sizes[-1]))

    @property
    def sizes(self) -> tuple[float, ...]:
        return self.red.at_centre, self.blue.at_centre, self.red.at_corner, self.blue.at_corner

    def largest_shift(self, area: Region) -> float:
        return max(self.red.largest_shift(area), self.blue.largest_shift(area))

    @property
    def facts(self) -> dict[str, Any]:
        return {"fringes": np.round(self.sizes, 6).tolist()}


def corner_radius(area: Region) -> float:
    return math.hypot(area.height, area.width) / 2


def from_centre(area: Region, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
    """Returns how many pixels below and to the right of the area's centre these rows and columns lie."""
    return rows - (area.top + area.bottom - 1) / 2, columns - (area.left + area.right - 1) / 2
