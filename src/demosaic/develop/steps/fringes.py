"""Removes a lens's colour fringes before the method can mistake them for detail."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Warp
from demosaic.core.geometry import Region
from demosaic.develop.fringes.lens import Aberration, corner_radius, from_centre
from demosaic.develop.plan import Draft
from demosaic.develop.steps.clipping import Clipping
from demosaic.develop.steps.companding import Companding
from demosaic.develop.steps.expanding import expanded
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, cell_field

# The work for each pixel grows with the shift.
LARGEST_SHIFT = 32
# In float32, a sum with this number is rounded to a step of 1/1024.
_ROUNDER, _HALF_A_STEP = 1.5 * 2**13, 2**-11


def _never_whole(shift: Plane) -> Plane:
    """The resampling would divide by zero on a whole number, so shifts lie halfway between two steps."""
    return shift + _ROUNDER - _ROUNDER + _HALF_A_STEP


@dataclass(frozen=True)
class Fringes(Step):
    """The lens's axis is at the centre of `frame`. Samples that are `linear` are moved on a square-root scale."""

    name = "fringes"
    red: Aberration
    blue: Aberration
    frame: Region
    linear: bool

    @property
    def largest_shift(self) -> float:
        return max(self.red.largest_shift(self.frame), self.blue.largest_shift(self.frame))

    @property
    def ends_pass(self) -> bool:
        return self.largest_shift > 0

    def _places(self, axis: int, cell: tuple[int, int], rows: NDArray, columns: NDArray) -> NDArray:
        """How far from the centre along one axis the cells lie that start at these rows and columns."""
        down, across = from_centre(self.frame, rows + (cell[0] - 1) / 2, columns + (cell[1] - 1) / 2)
        half = (self.frame.height, self.frame.width)[axis] / 2
        return (down[:, None], across)[axis].clip(-half, half)

    def apply(self, mosaic: Grid) -> Grid:
        from demosaic.develop.fringes.removing import Shift, without_fringes

        down, across = (cell_field(partial(self._places, axis, mosaic.period)) for axis in (0, 1))
        radius_squared = (down.square() + across.square()) * Argument(corner_radius(self.frame) ** -2)

        def shift(colour: Aberration) -> Shift:
            inner, outer = colour.share(np.array([0, 1]))
            share = radius_squared * Argument(outer - inner) + Argument(inner)
            return Shift(_never_whole(share * down), _never_whole(share * across))

        shifts = {channel: shift(each) for channel, each in ((0, self.red), (2, self.blue)) if each != Aberration()}
        if not shifts:
            return mosaic
        scaled = Companding().apply(mosaic) if self.linear else mosaic
        moved = without_fringes(scaled, shifts, math.ceil(self.largest_shift), squared=self.linear)
        moved = moved.only(*(site for site in mosaic if mosaic.colour_at(site) in shifts))
        return mosaic.replacing(moved.each(expanded) if self.linear else moved)

    @property
    def sizes(self) -> tuple[float, ...]:
        """As `--fringes` takes them."""
        return self.red.at_centre, self.blue.at_centre, self.red.at_corner, self.blue.at_corner

    def describe(self) -> str:
        return f"fringes (up to {self.largest_shift:.1f} pixels)" if self.largest_shift else "fringes (none found)"

    @property
    def facts(self) -> dict[str, Any]:
        return {"fringes": np.round(self.sizes, 6).tolist()}

    @property
    def locked(self) -> dict[str, Any]:
        return {"fringes": self.sizes}


def moves_colours(warp: Warp) -> bool:
    """Whether a DNG's warp corrects fringes, and not only distortion."""
    return bool(np.ptp(warp.radial, axis=0).any() or np.ptp(warp.tangential, axis=0).any())


def _measured(draft: Draft) -> tuple[Aberration, Aberration]:
    from demosaic.develop.fringes.measuring import measure

    # An edge of a blown area lies alike in all channels only if they clip alike.
    alike: list[Step] = [Clipping(-math.inf, 1.0)] if draft.frame.samples.dtype.kind != "f" else []
    return measure(draft.reader(draft.steps_up_to("green_balance") + alike), draft.stored_area, draft.pattern)


def plan(draft: Draft) -> Step | None:
    wanted, camera = draft.options.fringes, draft.frame.camera
    if wanted in (None, "none"):
        return None
    if draft.camera_data and draft.choice.method.keeps_mosaic and camera and any(map(moves_colours, camera.warps)):
        warn("--fringes has no effect: the file's own correction of them is passed on to the editor")
        return None
    if isinstance(wanted, tuple):
        red, blue = Aberration(wanted[0], wanted[-2]), Aberration(wanted[1], wanted[-1])
    else:
        red, blue = _measured(draft)
    step = Fringes(red, blue, draft.stored_area, linear=bool(draft.space or camera))
    if step.largest_shift > LARGEST_SHIFT:
        raise InputError(
            f"--fringes would move a colour by {step.largest_shift:.0f} pixels, more than the limit of {LARGEST_SHIFT}"
        )
    return step
