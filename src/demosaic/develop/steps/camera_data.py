"""Ends the plan for a DNG: back to the camera's own unbalanced values, in a range that cuts none of them off.

Whatever the steps before it left undone is described for the editor, in a `Negative`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.frame import UPRIGHT, Camera, Opcode
from demosaic.core.geometry import Orientation, Region
from demosaic.core.negative import Negative
from demosaic.develop.headroom import intended_gains, range_of, stored_levels
from demosaic.develop.plan import Draft
from demosaic.develop.steps.blown import Blown
from demosaic.develop.steps.levels import Levels
from demosaic.develop.steps.white_balance import gains_of
from demosaic.engine.step import Step
from demosaic.options import AUTO
from demosaic.planes import Argument, Grid, Plane, Rgb, Site

# The warps and the vignette. Their meaning does not depend on whether a pixel has one channel or three.
_OPCODES_OF_THE_LENS = {1, 2, 3, 14}


@dataclass(frozen=True)
class CameraData(Step):
    """Divides the channels by `divisors`, and takes 0 to `black` and 1 to `white`. `black` repeats within a cell."""

    name = "camera data"
    divisors: tuple[float, ...]
    black: tuple[tuple[float, ...], ...]
    white: float
    kept_area: Region = field(compare=False)
    negative: Negative = field(compare=False)

    def _stored(self, grid: Grid, site: Site, channel: int) -> Plane:
        black = self.black[site[0] % len(self.black)][site[1] % len(self.black[0])]
        return grid[site] * Argument((self.white - black) / self.divisors[channel]) + Argument(black)

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        if isinstance(planes, Grid):
            return planes.by_site(lambda site: self._stored(planes, site, planes.colour_at(site)))
        return Rgb(
            *(
                grid.like({site: self._stored(grid, site, channel) for site in grid})
                for channel, grid in enumerate(planes)
            )
        )

    def area(self, area: Region) -> Region:
        return self.kept_area

    def orientation(self, orientation: Orientation) -> Orientation:
        """The editor turns the picture."""
        return UPRIGHT


def _opcodes_left(draft: Draft, camera: Camera) -> tuple[Opcode, ...]:
    """Those that were not applied, and that mean the same on our result as on the camera's samples."""
    left = [] if draft.steps_from("vignette") else [each.opcode for each in camera.vignettes]
    left += [] if draft.steps_from("warp") else [each.opcode for each in camera.warps]
    left += camera.other_opcodes

    def still_holds(opcode: Opcode) -> bool:
        # List 1 is about the samples as the camera stored them, and list 2 about the mosaic.
        if opcode.list_number == 1 or draft.choice.method.binning > 1:
            return False
        return opcode.list_number == 3 or draft.is_mosaic or opcode.code in _OPCODES_OF_THE_LENS

    if lost := sorted({opcode.code for opcode in left if not still_holds(opcode)}):
        warn(f"DNG opcodes that do not fit the result are not passed on: numbers {', '.join(map(str, lost))}")
    return tuple(filter(still_holds, left))


def _with_the_users_matrix(draft: Draft, camera: Camera) -> Camera:
    """A profile's tables refine the matrices that they came with, and would spoil another."""
    if not isinstance(matrix := draft.options.color_matrix, tuple):
        return camera
    return replace(camera, to_srgb=np.reshape(matrix, (3, 3)), daylight=None, calibrations=(), profile_fields={})


def _exposure(draft: Draft, camera: Camera) -> float:
    if draft.options.exposure == AUTO:
        warn("--exposure auto has no effect on a DNG; a number of stops is passed on to the editor")
        return camera.baseline_exposure
    return camera.baseline_exposure + float(draft.options.exposure or 0)


def _noise_profile(draft: Draft, camera: Camera, headroom: float) -> NDArray | None:
    if camera.noise_profile is None or getattr(draft.options, "denoise", None):
        return None
    return camera.noise_profile / (headroom, headroom**2)


def _keeps_samples(draft: Draft) -> bool:
    """Whether the result can be the very numbers that the camera wrote, apart from mended pixels."""
    others = len(draft.steps) - sum(len(draft.steps_from(row)) for row in ("crop", "hot_pixels"))
    whole_numbers = draft.sample_type.kind == draft.dtype.kind == "u" and draft.sample_type.itemsize <= 2
    return whole_numbers and draft.white % 1 == 0 and others == 1 and draft.find(Levels) is not None


def plan(draft: Draft) -> Step | None:
    if not draft.camera_data:
        return None
    camera = _with_the_users_matrix(draft, draft.frame.camera or Camera())
    opcodes = _opcodes_left(draft, camera)
    # An opcode counts from the sensor's corner, and an editor's method wants the samples round the crop.
    whole_sensor = bool(opcodes) or (draft.is_mosaic and draft.area == draft.stored_area)
    area = Region(0, 0, *draft.frame.samples.shape) if whole_sensor else draft.area
    if _keeps_samples(draft) and (levels := draft.find(Levels)):
        headroom, black, white = 1.0, levels.black, draft.white
        black_of_area = np.roll(draft.black, (-area.top, -area.left), (0, 1))
    else:
        values = blown.values if (blown := draft.find(Blown)) else range_of(draft)
        pedestal, white = stored_levels(values, draft)
        headroom, black, black_of_area = values.headroom, ((pedestal,),), np.full((1, 1), pedestal)
    negative = Negative(
        black=black_of_area,
        white=white,
        gains=intended_gains(draft),
        to_srgb=np.eye(3) if camera.to_srgb is None else camera.to_srgb,
        camera=camera,
        exposure=_exposure(draft, camera) + float(np.log2(headroom)),
        orientation=draft.orientation,
        crop=draft.area if whole_sensor else None,
        opcodes=opcodes,
        noise_profile=_noise_profile(draft, camera, headroom),
    )
    return CameraData(tuple(gain * headroom for gain in gains_of(draft)), black, white, area, negative)
