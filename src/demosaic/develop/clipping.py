"""The steps that keep saturated areas white. White balance moves their channels apart, which would look pink."""

import math
from dataclasses import dataclass
from functools import reduce

from demosaic.develop.signal import Signal, Values
from demosaic.engine.step import Step
from demosaic.methods.method import Filters
from demosaic.planes import Argument, Grid, Plane, Rgb, Site, maximum, mean, minimum, select

ABOVE_EVERYTHING = 1e30
# Over this share of its range, a sample that infrared is about to saturate fades into white.
INFRARED_KNEE = 0.04
# Before the denoiser, saturated samples are put this much above white, so that it cannot bring them below.
ABOVE_WHITE = 1.03


@dataclass(frozen=True)
class Clipping(Step):
    """The step that clips. If `ceiling` is below 1, the values nearest to it are stretched so that it becomes white."""

    name = "clipping"
    floor: float
    ceiling: float

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        ceiling, knee = Argument(self.ceiling), Argument(2 * self.ceiling - 1)

        def clipped(plane: Plane) -> Plane:
            plane = plane.clip(self.floor, ceiling)
            return plane + (plane - knee).clip(0) if self.ceiling < 1 else plane

        return planes.each(clipped)


@dataclass(frozen=True)
class EvenSaturation(Step):
    """The step that gives one level to all samples that the clipping after the denoiser will make white."""

    name = "even saturation"
    ceiling: float

    def apply(self, mosaic: Grid) -> Grid:
        ceiling, level = Argument(self.ceiling * (1 - 1e-6)), Argument(self.ceiling * ABOVE_WHITE)
        return mosaic.each(lambda plane: select(plane >= ceiling, level, plane))


def least_nearby(mosaic: Grid, site: Site, channel: int) -> Plane:
    return reduce(minimum, mosaic.nearest(site, channel))


@dataclass(frozen=True)
class RaiseSaturated(Step):
    """The step that raises each saturated sample to the weakest channel beside it that is not saturated.

    `levels` are the channels' clipping levels. Where all channels are saturated, they are raised to the highest level.
    """

    name = "saturated samples"
    levels: tuple[float, ...]

    def apply(self, mosaic: Grid) -> Grid:
        levels = [Argument(level * (1 - 1e-6)) for level in self.levels]

        def raised(site: Site) -> Plane:
            own, weakest = mosaic.filter_at(site), mosaic[site] * 0 + Argument(max(self.levels))
            for channel in (each for each in range(len(levels)) if each != own):
                beside = mosaic.nearest(site, channel)
                # At an edge, a saturated sample lies nearer the bright side. The dark side would leave a pink rim.
                highest = reduce(maximum, beside)
                estimate = (highest + mean(beside)) * 0.5
                weakest = minimum(weakest, select(highest >= levels[channel], ABOVE_EVERYTHING, estimate))
            return select(mosaic[site] >= levels[own], maximum(mosaic[site], weakest), mosaic[site])

        return mosaic.by_site(raised)


@dataclass(frozen=True)
class InfraredClipping(Step):
    """The step that clips an RGB-IR mosaic, in which infrared takes up part of each site's range.

    The range that is left is clipped evenly, and its top is raised to white. For each colour, `levels` has its clipping
    level, and `leaks` has the multiple of the infrared sample that it contains.
    """

    name = "clipping"
    levels: tuple[float, ...]
    leaks: tuple[float, ...]

    def apply(self, mosaic: Grid) -> Grid:
        levels, leaks = list(map(Argument, self.levels)), list(map(Argument, self.leaks))

        def clipped(site: Site) -> Plane:
            if (own := mosaic.filter_at(site)) == len(levels):
                return mosaic[site]
            infrared = mean(mosaic.nearest(site, len(levels)))
            top = reduce(minimum, (level - infrared * leak for level, leak in zip(levels, leaks, strict=True)))
            above = mosaic[site] - infrared * leaks[own] - top
            return mosaic[site] - above.clip(0) + (above * (1 / INFRARED_KNEE) + 1).clip(0, 1) * (1 - top).clip(0)

        return mosaic.by_site(clipped)


def _levels(signal: Signal) -> tuple[float, ...] | None:
    """Returns the clipping levels, or None for a result without white balance, which has no white to keep."""
    return None if signal.gains.are_temporary else signal.clipping_levels


def raise_saturated(signal: Signal) -> Signal:
    """Makes saturated areas neutral and keeps all that was measured above white, which `clip` would lose."""
    levels = _levels(signal)
    if not levels or min(levels) == max(levels):
        return signal
    return signal.then(RaiseSaturated(levels), values=Values.SCALED)


def even_out(signal: Signal) -> Signal:
    """Makes saturated areas neutral before the denoiser, which would take their pink for the colour of the scene."""
    levels = _levels(signal)
    return signal.then(EvenSaturation(min(levels)), values=Values.SCALED) if levels else signal


def clip(signal: Signal, floor: float, filters: Filters | None) -> Signal:
    """Clips at `floor`, and at the level where the first channel saturates, if the signal has such a level."""
    levels = _levels(signal)
    if levels and filters and signal.pattern.has_infrared:
        leaks = tuple(row[3] / filters.weights[-1][3] for row in filters.weights[:-1])
        return signal.then(InfraredClipping(levels[:-1], leaks))
    return signal.then(Clipping(floor, min(levels) if levels else math.inf)) if levels or floor == 0 else signal
