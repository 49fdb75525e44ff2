"""Corrects lateral chromatic aberration on the mosaic, before the method can mistake its colour fringes for detail."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.aberration.model import Aberration, Magnification, corner_radius, from_centre
from demosaic.develop.aberration.resampling import aligned
from demosaic.develop.aberration.shifting import Shift, Shifts
from demosaic.develop.companding import Companding, Expanding, offset_for
from demosaic.develop.signal import Signal, Values
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, H, Plane, Site, V, cell_field, mean

# The correction is at half strength where the light is this many times its noise.
FADING_RATIO = 4


@dataclass(frozen=True)
class AberrationCorrection(Step):
    """The step that moves red and blue onto green. The lens's axis is at the centre of `frame`.

    Samples that are `linear` are moved on a square-root scale with this `offset`. Green's noise has the variance `shot`
    x light + `read`.
    """

    name = "fringes"
    red: Magnification
    blue: Magnification
    frame: Region
    linear: bool
    offset: float
    shot: float
    read: float

    @property
    def largest_shift(self) -> float:
        return Aberration(self.red, self.blue).largest_shift(self.frame)

    @property
    def ends_pass(self) -> bool:
        return self.largest_shift > 0

    def _places(self, axis: int, cell: tuple[int, int], rows: NDArray, columns: NDArray) -> NDArray:
        """Returns the distance from the centre, along one axis, of the cells that start at these rows and columns."""
        down, across = from_centre(self.frame, rows + (cell[0] - 1) / 2, columns + (cell[1] - 1) / 2)
        half = (self.frame.height, self.frame.width)[axis] / 2
        return (down[:, None], across)[axis].clip(-half, half)

    def _faded(self, mosaic: Grid, site: Site, moved: Plane) -> Plane:
        """Fades the correction where noise outweighs the light, as it would bring green's noise into red and blue."""
        light = mean(mosaic.nearest(site, 1)).clip(0)
        noise = light * Argument(FADING_RATIO**2 * self.shot) + Argument(FADING_RATIO**2 * self.read + 1e-20)
        return moved + (mosaic[site] - moved) * (noise / (light.square() + noise))

    def apply(self, mosaic: Grid) -> Grid:
        colors = {channel: each for channel, each in ((0, self.red), (2, self.blue)) if each != Magnification()}
        if not colors:
            return mosaic
        down, across = (cell_field(partial(self._places, axis, mosaic.period)) for axis in (0, 1))
        radius_squared = (down.square() + across.square()) * Argument(corner_radius(self.frame) ** -2)

        def shifts_of(channel: int) -> Shifts:
            # Each call makes new arguments, so its weights are worked out afresh. Storing them would take longer.
            inner, outer = colors[channel].share(np.array([0, 1]))
            share = radius_squared * Argument(outer - inner) + Argument(inner)
            return {
                axis: Shift(share * place, math.ceil(colors[channel].largest_shift(self.frame, length / 2)))
                for axis, place, length in ((V, down, self.frame.height), (H, across, self.frame.width))
            }

        scaled = Companding(self.offset).apply(mosaic) if self.linear else mosaic
        moved = aligned(scaled, list(colors), shifts_of, offset=self.offset if self.linear else None)
        moved = moved.only(*(site for site in mosaic if mosaic.color_at(site) in colors))
        moved = Expanding(self.offset).apply(moved) if self.linear else moved
        return mosaic.replacing(moved.by_site(lambda site: self._faded(mosaic, site, moved[site])))

    def describe(self) -> str:
        return f"fringes (up to {self.largest_shift:.1f} pixels)" if self.largest_shift else "fringes (none found)"


def correct(signal: Signal, aberration: Aberration, is_linear: bool) -> Signal:
    gains, noise = signal.gains.of_filters, signal.noise
    offset, balanced = offset_for(max(gains) * max(noise.read) ** 0.5), noise.after(gains)
    step = AberrationCorrection(*aberration, signal.frame.area, is_linear, offset, balanced.shot[1], balanced.read[1])
    pending = signal.pending._replace(fringes=not step.largest_shift)
    return replace(signal.then(step, values=Values.SCALED), pending=pending)
