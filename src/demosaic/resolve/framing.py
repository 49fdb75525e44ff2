"""Chooses the part of the frame that is developed, its size, and which way up it is shown.

A crop moves no pixel. The engine makes only the area that a plan ends with, from just the samples that this needs.
Measurements still look at the whole frame, so a crop is the same as that part of the whole picture.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

from demosaic.core.errors import InputError
from demosaic.core.frame import UPRIGHT, Frame
from demosaic.core.geometry import Geometry, Orientation, Region
from demosaic.methods.learned.table import FOR_SHRINKING
from demosaic.methods.method import Choice, Method
from demosaic.methods.registry import DEFAULT, PRESETS, choose, preset_in
from demosaic.options import Options
from demosaic.options.purpose import TO_MEASURE
from demosaic.resolve.target import Target

if TYPE_CHECKING:
    from demosaic.develop.shrinking import Shrinking
    from demosaic.develop.square_pixels import SquarePixels

_AS_GOOD_AS_SQUARE = 0.005
# From this factor on, the network for shrinking does about as well as the default one, in two thirds of the time.
OWN_NETWORK_FROM = 2.75


def _as_stored(shown: Region, area: Region, orientation: Orientation) -> Region:
    """Returns where a part of the upright picture of `area` lies among the stored samples."""
    top, left, height, width = shown
    if orientation.swap_axes:
        top, left, height, width = left, top, width, height
    return Region(
        area.bottom - top - height if orientation.reverse_rows else area.top + top,
        area.right - left - width if orientation.reverse_columns else area.left + left,
        height,
        width,
    )


def _stretch(frame: Frame, method: Method, target: Target) -> tuple[float, float]:
    """Returns how much the rows and the columns are enlarged to make the pixels square. Neither is shrunk."""
    aspect = frame.camera.pixel_aspect if frame.camera else 1
    if not target.purpose.warps or method.keeps_mosaic or abs(aspect - 1) < _AS_GOOD_AS_SQUARE:
        return 1, 1
    return max(1 / aspect, 1), max(aspect, 1)


def _cropped(whole: Region, frame: Frame, crop: tuple[int, ...], is_for_stacking: bool) -> Region:
    """Returns the part of the unturned result that `--crop` names."""
    # In frames that are to be stacked, a crop must take the same part of the sensor however the camera was held.
    orientation = UPRIGHT if frame.camera and is_for_stacking else frame.orientation
    (width, height, left, top), (rows, columns) = crop, orientation.shape(whole.height, whole.width)
    if not (shown := Region(top, left, height, width)).fits(rows, columns):
        raise InputError(f"--crop {width}x{height}+{left}+{top} reaches beyond the picture of {columns} x {rows}")
    return _as_stored(shown, whole, orientation)


def _is_turned(frame: Frame, options: Options, method: Method, target: Target) -> bool:
    if options.rotate or options.no_rotate:
        return options.rotate
    # A dark frame fits a light frame only if both lie as on the sensor, however the camera was held.
    return target.purpose.turns and not (target.is_for_measurement and method.keeps_mosaic and frame.camera)


class Framing(NamedTuple):
    """The geometry of the samples that are developed, and at most one of the two ways to resample their picture."""

    geometry: Geometry
    shrinking: "Shrinking | None" = None
    square_pixels: "SquarePixels | None" = None


def framing_for(frame: Frame, options: Options, method: Method, target: Target) -> Framing:
    if options.long_edge and method.keeps_mosaic:
        raise InputError("--long-edge cannot shrink a mosaic, as that would mix its colours; choose a method")
    geometry = Geometry(frame.area, frame.orientation if _is_turned(frame, options, method, target) else UPRIGHT)
    pixels, (down, across) = geometry.binned(method.binning), _stretch(frame, method, target)
    wanted = Region(0, 0, round(pixels.area.height * down), round(pixels.area.width * across))
    if options.crop:
        wanted = _cropped(wanted, frame, options.crop, not (target.purpose.turns or options.rotate))
        top, left = int(wanted.top / down), int(wanted.left / across)
        kept = Region(top, left, math.ceil(wanted.bottom / down) - top, math.ceil(wanted.right / across) - left)
        geometry = geometry._replace(area=pixels.on_sensor(kept))
    # The crop took whole pixels, and the wanted part may begin inside the first of them.
    corner, longer = (wanted.top / down % 1, wanted.left / across % 1), max(wanted.height, wanted.width)
    if options.long_edge and options.long_edge < longer:
        from demosaic.develop.shrinking import Shrinking

        height, width = (max(int(length * options.long_edge / longer + 0.5), 1) for length in wanted[2:])
        size = wanted.height / down, wanted.width / across
        return Framing(geometry, shrinking=Shrinking(corner, size, (height, width), target.purpose is TO_MEASURE))
    if (down, across) == (1, 1):
        return Framing(geometry)
    from demosaic.develop.square_pixels import SquarePixels

    return Framing(geometry, square_pixels=SquarePixels((down, across), corner, wanted[2:]))


def choice_for(shrinking: "Shrinking | None", choice: Choice, options: Options) -> Choice:
    """Returns the network for shrinking if it can take the default preset's place, and otherwise the same choice."""
    is_default = preset_in(options.method) == DEFAULT and choice.method.name == PRESETS[DEFAULT]
    # A plain mean would let the network's finest detail through.
    is_smoothed = shrinking and not shrinking.keeps_flux and min(shrinking.scale) >= OWN_NETWORK_FROM
    return choose(FOR_SHRINKING) if is_default and is_smoothed else choice
