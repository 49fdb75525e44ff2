"""Chooses the part of the frame that is developed, and which way up it is shown.

No pixel is moved here. The engine makes only the area that a plan ends with, from just the samples that this needs.
Steps that measure still look at the whole frame, so a crop is the same as that part of the whole picture.
"""

from dataclasses import dataclass

from demosaic.core.errors import InputError
from demosaic.core.frame import UPRIGHT
from demosaic.core.geometry import Orientation, Region
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.methods.method import Choice
from demosaic.options import Options


@dataclass(frozen=True)
class Crop(Step):
    """`kept` is in the coordinates of the stored samples."""

    name = "crop"
    kept: Region

    def area(self, area: Region) -> Region:
        return self.kept


@dataclass(frozen=True)
class NoRotation(Step):
    name = "no rotation"

    def orientation(self, orientation: Orientation) -> Orientation:
        return UPRIGHT


def _as_stored(shown: Region, area: Region, orientation: Orientation) -> Region:
    """Where a part of the upright picture of `area` lies among the samples."""
    top, left, height, width = shown
    if orientation.swap_axes:
        top, left, height, width = left, top, width, height
    return Region(
        area.bottom - top - height if orientation.reverse_rows else area.top + top,
        area.right - left - width if orientation.reverse_columns else area.left + left,
        height,
        width,
    )


def _crop(signal: Signal, binning: int, width: int, height: int, left: int, top: int) -> Crop:
    """The numbers count pixels of the result, of which a method that bins makes one from several samples."""
    area, orientation = signal.area, signal.orientation
    wanted, whole = Region(top, left, height, width), Region(0, 0, area.height // binning, area.width // binning)
    rows, columns = orientation.shape(whole.height, whole.width)
    if not wanted.fits(rows, columns):
        raise InputError(f"--crop {width}x{height}+{left}+{top} reaches beyond the picture of {columns} x {rows}")
    stored = _as_stored(wanted, whole, orientation)
    return Crop(Region(*(length * binning for length in stored)).moved(area.top, area.left))


def frame(signal: Signal, options: Options, choice: Choice, target: Target) -> Signal:
    if options.crop:
        signal = signal.then(_crop(signal, choice.method.binning, *options.crop))
    # A dark fits a light only if both lie as on the sensor, however the camera was held.
    is_for_stacking = target.is_for_measurement and choice.method.keeps_mosaic and signal.frame.camera
    return signal.then(NoRotation()) if options.no_rotate or is_for_stacking else signal
