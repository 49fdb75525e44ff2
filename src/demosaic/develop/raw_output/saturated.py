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
from demosaic.develop.clipping import ABOVE_EVERYTHING, least_nearby
from demosaic.develop.raw_output.headroom import Range
from demosaic.develop.signal import Signal, Values
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb, Site, field, maximum, minimum, select


class _Channel(NamedTuple):
    # The sensor saturates at this sample.
    saturation: float
    # These are the sensor's limit and the DNG's white, on the scale of this step's input.
    limit: float
    white: float
    # This gain would balance the step's input. It is 1 if that is balanced already.
    gain: float


@dataclass(frozen=True, eq=False)
class SaturatedAreas(Step):
    """The step that raises saturated channels. It finds them in `samples`, which are the frame's recorded ones."""

    name = "saturated areas"
    holds_arrays = True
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
            (select(saturated, ABOVE_EVERYTHING, value * Argument(color.gain)) for value, color, saturated in parts),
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


def mark(signal: Signal, values: Range, peak: float, editors_gains: NDArray) -> Signal:
    """Adds the step, unless `peak`, the frame's highest sample, shows that nothing has saturated."""
    if not signal.saturation or signal.geometry.is_resampled or (signal.is_mosaic and signal.values < Values.FILTERED):
        return signal
    gains, limits = np.array(signal.gains.of_colors), np.ones(3) if signal.is_mosaic else np.array(signal.saturation)
    saturation = float(signal.black.mean()) + limits * signal.span * (1 - 1e-6)
    if peak < saturation.min():
        return signal
    # LibRaw looks for a linear DNG's white too high, by as much as its black.
    whites = gains * (values.headroom - (0 if signal.is_mosaic else values.lowest))
    channels = np.column_stack([saturation, limits * gains, whites, editors_gains / gains]).tolist()
    return signal.then(SaturatedAreas(signal.frame.samples, signal.pattern, tuple(_Channel(*row) for row in channels)))
