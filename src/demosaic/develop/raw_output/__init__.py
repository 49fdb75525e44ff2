"""Ends the pipeline for a DNG: back to the camera's own unbalanced values, in a range that cuts none of them off.

Whatever the steps before it left undone is described for the editor, in a `DngMetadata`.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import to_srgb_for
from demosaic.core.frame import Camera
from demosaic.core.geometry import Geometry
from demosaic.core.tiff_tags import Tag
from demosaic.develop.levels import Levels
from demosaic.develop.raw_output import saturated
from demosaic.develop.raw_output.headroom import Range, stored_levels
from demosaic.develop.raw_output.passed_on import opcodes_left, with_fields_for_part
from demosaic.develop.signal import Signal, Values
from demosaic.develop.tone import Curve, peak_for, toned
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb, Site
from demosaic.write.dng_metadata import DngMetadata


@dataclass(frozen=True)
class RawEncoding(Step):
    """The step that divides the channels by `divisors`, and takes 0 to the repeating `black` and 1 to `white`."""

    name = "raw encoding"
    divisors: tuple[float, ...]
    black: tuple[tuple[float, ...], ...]
    white: float

    def _stored(self, grid: Grid, site: Site, channel: int) -> Plane:
        black = self.black[site[0] % len(self.black)][site[1] % len(self.black[0])]
        return grid[site] * Argument((self.white - black) / self.divisors[channel]) + Argument(black)

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        if isinstance(planes, Grid):
            return planes.by_site(lambda site: self._stored(planes, site, planes.color_at(site)))
        return Rgb(
            *(
                grid.like({site: self._stored(grid, site, channel) for site in grid})
                for channel, grid in enumerate(planes)
            )
        )


def _toned_preview(curve: Curve, peak: float, light: NDArray) -> NDArray:
    return np.moveaxis(toned(np.moveaxis(light, -1, 0), curve, peak), 0, -1)


@dataclass(frozen=True)
class RawOutput:
    """The settings of a DNG. The editor is to start from `gains` and `exposure`, and `curve` is for the preview."""

    dtype: np.dtype
    range: Range
    # This is the highest sample of the frame.
    peak: float
    camera: Camera
    gains: NDArray
    exposure: float
    is_cropped: bool
    is_shrunk: bool
    curve: Curve | None = None

    @property
    def to_srgb(self) -> NDArray:
        return np.eye(3) if (matrix := to_srgb_for(self.camera, self.gains)) is None else matrix

    def mark_saturated(self, signal: Signal) -> Signal:
        return saturated.mark(signal, self.range, self.peak, self.gains)

    def _own_levels(self, signal: Signal) -> Levels | None:
        """Returns the camera's levels, if the DNG can hold the very numbers that the camera wrote."""
        own, levels = signal.frame.samples.dtype, signal.steps[0]
        fit = own.kind == self.dtype.kind == "u" and own.itemsize <= 2 and signal.white % 1 == 0
        return levels if fit and signal.values == Values.RECORDED and isinstance(levels, Levels) else None

    def encode(self, signal: Signal) -> Signal:
        if own := self._own_levels(signal):
            return signal.then(RawEncoding(signal.gains.of_colors, own.black, own.white), values=Values.RECORDED)
        black, white = stored_levels(self.range, signal, self.dtype)
        divisors = tuple(gain * self.range.headroom for gain in signal.gains.of_colors)
        return signal.then(RawEncoding(divisors, ((black,),), white))

    def describe(self, signal: Signal) -> tuple[Geometry, DngMetadata]:
        """Returns the unturned geometry in which an encoded signal is stored, and what an editor must know of it."""
        # The camera's crop is only stated, so that an editor can undo it. What the user cuts away must be gone.
        shown, camera = signal.geometry, self.camera
        area = shown.area if self.is_cropped or self.is_shrunk else signal.whole_sensor
        stored = Geometry(area, scale=shown.scale, origin=shown.origin)
        has_sensors_pixels = not self.is_cropped and not shown.is_resampled
        if self.is_cropped:  # The camera's framing is a fraction of its own crop.
            kept = {tag: field for tag, field in camera.raw_fields.items() if tag != Tag.DEFAULT_USER_CROP}
            camera = replace(camera, raw_fields=kept)
        if self._own_levels(signal):
            headroom, black, white = 1.0, np.roll(signal.black, (-area.top, -area.left), (0, 1)), signal.white
        else:
            pedestal, white = stored_levels(self.range, signal, self.dtype)
            headroom, black = self.range.headroom, np.full((1, 1), pedestal)
        exposure = self.exposure + float(np.log2(headroom))
        return stored, DngMetadata(
            black=black,
            white=white,
            gains=self.gains,
            to_srgb=self.to_srgb,
            camera=camera if has_sensors_pixels else with_fields_for_part(camera, signal.frame, stored),
            exposure=exposure,
            orientation=shown.orientation,
            crop=shown.area.moved(-area.top, -area.left),
            opcodes=opcodes_left(signal, has_sensors_pixels),
            noise_profile=None if camera.noise_profile is None else camera.noise_profile / (headroom, headroom**2),
            tone=partial(_toned_preview, self.curve, peak_for(2.0**exposure)) if self.curve else None,
        )
