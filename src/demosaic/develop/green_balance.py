"""Evens out the two greens of a Bayer sensor, whose difference would give maze patterns."""

from dataclasses import dataclass

from demosaic.develop.signal import Signal, Values
from demosaic.engine.step import Step
from demosaic.planes import CORNERS, GREENS, Grid, Plane, Site, clamp, mean
from demosaic.planes.filters import kernel, smooth

WINDOW = kernel([1, 2, 3, 2, 1], 9)
LARGEST_IMBALANCE = 0.05


@dataclass(frozen=True)
class GreenBalance(Step):
    """The step that moves both greens to their common local level. It moves a few per cent at most, to spare detail."""

    name = "green balance"

    def apply(self, mosaic: Grid) -> Grid:
        def balanced(site: Site) -> Plane:
            green = mosaic[site]
            limit = abs(green) * LARGEST_IMBALANCE
            half_gap = smooth(mean(mosaic.around(site, CORNERS)) - green, WINDOW) * 0.5
            return green + clamp(half_gap, -limit, limit)

        return mosaic.replacing({site: balanced(site) for site in GREENS})


def balance(signal: Signal) -> Signal:
    return signal.then(GreenBalance(), values=Values.FILTERED)
