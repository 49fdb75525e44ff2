"""Keeps saturated areas recognisable in a DNG, where nothing is clipped.

An editor knows a saturated channel by its standing at the white level, and renders it white or rebuilds it. A method
leaves such a channel a little above or below that level, and lens shading or an early limit of the sensor moves it
further. The editor would then show pink. So a saturated channel is raised to the sensor's limit, and further to the
weakest channel that did not saturate. Where all three did, each is raised to the DNG's white.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.develop.raw_output.headroom import Range, intended_gains
from demosaic.develop.saturation import Saturation, least_nearby
from demosaic.develop.signal import Signal
from demosaic.engine.step import Step
from demosaic.options import Options
from demosaic.planes import Argument, Grid, Plane, Rgb, Site, field, maximum, minimum, select

_ABOVE_EVERYTHING = 1e30


class _Channel(NamedTuple):
    # The sample at which the sensor saturates.
    saturation: float
    # The values, on the scale of this step's input, of the sensor's limit and of the DNG's white.
    limit: float
    white: float
    # What would balance this step's input. It is 1 if that is balanced already.
    gain: float


@dataclass(frozen=True, eq=False)
class SaturatedAreas(Step):
    """`samples` are the frame's own."""

    name = "saturated areas"
    samples: NDArray
    pattern: Pattern
    colors: tuple[_Channel, ...]

    @property
    def period(self) -> tuple[int, int]:
        return self.pattern.period

    def _recorded(self, rows: NDArray, columns: NDArray) -> NDArray:
        return self.samples[:, columns.min() : columns.max() + 1][rows].take(columns - columns.min(), axis=1)

    def _raised(self, recorded: Grid, site: Site, pixel: list[Plane]) -> list[Plane]:
        parts = [
            (value, color, least_nearby(recorded, site, channel) >= Argument(color.saturation))
            for channel, (value, color) in enumerate(zip(pixel, self.colors, strict=True))
        ]
        weakest = reduce(
            minimum,
            (select(saturated, _ABOVE_EVERYTHING, value * Argument(color.gain)) for value, color, saturated in parts),
        )

        def least(color: _Channel) -> Plane:
            return (weakest * Argument(1 / color.gain)).clip(Argument(color.limit), Argument(color.white))

        return [select(saturated, maximum(value, least(color)), value) for value, color, saturated in parts]

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        if isinstance(planes, Rgb):
            recorded = field(self._recorded, planes.red.pattern)
            pixels = {site: self._raised(recorded, site, [grid[site] for grid in planes]) for site in recorded}
            return Rgb(*(recorded.like({site: pixels[site][channel] for site in recorded}) for channel in range(3)))
        recorded = field(self._recorded, planes.pattern)

        def raised(site: Site) -> Plane:
            pixel = [least_nearby(planes, site, channel) for channel in range(3)]
            return self._raised(recorded, site, pixel)[planes.color_at(site)]

        return planes.by_site(raised)


def mark_saturated(signal: Signal, values: Range, measured: Saturation, options: Options) -> Signal:
    # Floats have no limit, and rebuilt highlights are no longer saturated.
    if (signal.is_float and not options.white) or signal.highlights_are_rebuilt or signal.binning > 1:
        return signal
    if signal.is_mosaic and not signal.saturation_has_moved:
        return signal
    samples, gains, limits = signal.frame.samples, np.array(signal.gains), np.ones(3)
    if not signal.is_mosaic:
        limits = np.array(measured.levels)
    saturation = float(signal.black.mean()) + limits * signal.span * (1 - 1e-6)
    if samples.max() < saturation.min():
        return signal
    # LibRaw looks for a linear DNG's white too high, by as much as its black.
    whites = gains * (values.headroom - (0 if signal.is_mosaic else values.lowest))
    by_channel = np.column_stack([saturation, limits * gains, whites, intended_gains(signal, options) / gains])
    return signal.then(SaturatedAreas(samples, signal.pattern, tuple(_Channel(*row) for row in by_channel.tolist())))
