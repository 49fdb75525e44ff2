"""Chooses what the pipeline is to make of a frame: the result's type, its white level and its colour space."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from demosaic.core.errors import warn
from demosaic.core.frame import Frame
from demosaic.core.spaces import SPACES, ColorSpace
from demosaic.develop.encoding import Encoding
from demosaic.develop.levels import DTYPES, full_scale
from demosaic.methods.method import Choice
from demosaic.options import Options
from demosaic.options.purpose import TO_LOOK_AT, Purpose, purpose_of
from demosaic.resolve.sensor import Sensor
from demosaic.write.formats import Format

# If more than this share of the samples lies below black, they are noise, and clipping them lifts the mean of a stack.
_MUCH_BELOW_BLACK = 0.01


class Target(NamedTuple):
    """The kind of result. `white` is what white becomes in `dtype`, and a `space` of None keeps the sensor's colours.

    With `keeps_raw` the result stays in the camera's own colours and range, as for a DNG. `bgr` reverses its channels.
    `is_for_measurement` says that programs will measure it, rather than show it.
    """

    dtype: np.dtype
    white: float
    space: ColorSpace | None
    keeps_raw: bool = False
    bgr: bool = False
    is_for_measurement: bool = False
    purpose: Purpose = TO_LOOK_AT


def _space_of_result(frame: Frame, options: Options, purpose: Purpose) -> ColorSpace | None:
    wants_color = frame.camera or options.color or options.white_balance or options.color_matrix
    return SPACES[options.color or purpose.color] if wants_color else None


def _type_of_result(frame: Frame, options: Options, storable: Sequence[str]) -> np.dtype:
    if options.depth:
        return DTYPES[options.depth]
    if options.polar == "stokes" and frame.samples.dtype.kind != "f" and "float" in (storable or DTYPES):
        return DTYPES["float"]
    if frame.camera:
        return DTYPES[storable[0] if storable else "16"]
    own = frame.samples.dtype.newbyteorder("=")
    if not storable:
        return own
    nearest = "float" if own.kind == "f" else "8" if own.itemsize == 1 else "16"
    return DTYPES[next(depth for depth in (nearest, "16", "8") if depth in storable)]


def _white_of_result(frame: Frame, options: Options, dtype: np.dtype, white: float, fills_range: bool) -> float:
    """Returns the result's white.

    A bare mosaic that keeps its type keeps its scale, unless an option sets its levels.
    """
    own = frame.samples.dtype.newbyteorder("=")
    if frame.camera or fills_range or not (dtype == own or dtype.kind == own.kind == "f"):
        return full_scale(dtype)
    if options.white or options.bits:
        return full_scale(dtype)
    # A white that was only assumed for an integer type is no reason to change the scale.
    only_assumed = frame.white is None and dtype.kind != "f"
    return white if only_assumed or (options.black is None and options.exposure is None) else full_scale(dtype)


def _may_leave_its_range(sensor: Sensor, options: Options, space: ColorSpace | None, choice: Choice) -> bool:
    """Whether the result may have values below black or above white."""
    camera = sensor.frame.camera
    is_mixed = space or not (sensor.pattern.is_rgb or choice.method.keeps_mosaic)
    is_scaled = options.white or options.exposure or options.white_balance or options.highlights == "recover"
    if is_mixed or is_scaled or sensor.calibration or sensor.black.any():
        return True
    return bool(camera and (camera.gain_maps or camera.vignettes or sensor.peak > sensor.white))


def _with_room_below_black(dtype: np.dtype, sensor: Sensor, options: Options, choice: Choice) -> np.dtype:
    """Returns float for a camera's mosaic or a calibrated frame whose noise below black would be lost in integers."""
    if dtype.kind != "u" or (share := sensor.share_below_black) < _MUCH_BELOW_BLACK:
        return dtype
    if not options.depth and (sensor.calibration or (sensor.frame.camera and choice.method.keeps_mosaic)):
        warn(f"{share:.0%} of the samples lie below black, so the result is in floats; --depth 16 cuts them off")
        return DTYPES["float"]
    warn(f"{share:.0%} of the samples lie below black, and are cut off; --depth float keeps them")
    return dtype


def target_for(
    sensor: Sensor,
    options: Options,
    choice: Choice,
    output_format: Format | None,
    result: tuple[np.dtype, float] | None,
) -> Target:
    """Chooses the result for a format, or for an array if there is none. `result` overrules its type and its white."""
    frame, purpose = sensor.frame, purpose_of(output_format.name if output_format else None, options.photo)
    space = None if choice.method.keeps_mosaic else _space_of_result(frame, options, purpose)
    holds_any_type = not output_format or (output_format.any_type and not frame.camera)
    dtype = _type_of_result(frame, options, () if holds_any_type or not output_format else output_format.depths)
    if not output_format:
        dtype, white = result or (dtype, _white_of_result(frame, options, dtype, sensor.white, space is not None))
        return Target(dtype, white, space, bgr=options.order == "bgr", purpose=purpose)
    needs_room = not (purpose.clips or options.depth) and _may_leave_its_range(sensor, options, space, choice)
    if needs_room and dtype.kind != "f":
        dtype = DTYPES["float"]
    if output_format.for_measurement and not (space and not space.transfer.is_linear):
        dtype = _with_room_below_black(dtype, sensor, options, choice)
    is_for_measurement = output_format.for_measurement or (dtype.kind == "f" and not output_format.keeps_raw)
    # These encoders drop the low bits of 16, which would hold most of a 10-bit or 12-bit mosaic that kept its scale.
    drops_bits = output_format.name == "avif" or (output_format.name == "jxl" and options.quality < 100)
    white = _white_of_result(frame, options, dtype, sensor.white, space is not None or drops_bits)
    return Target(dtype, white, space, output_format.keeps_raw, is_for_measurement=is_for_measurement, purpose=purpose)


def encoding_for(sensor: Sensor, target: Target, choice: Choice, is_exposed: bool) -> Encoding:
    # Data that declares fewer bits than its type has stays within them, unless it broke that limit itself.
    declared = target.dtype.kind != "f" and target.white == sensor.frame.white != full_scale(target.dtype)
    highest = target.white if declared and sensor.peak <= target.white else math.inf
    keeps_scale = not (target.space or is_exposed or sensor.black.any()) and target.white == sensor.white
    halves_up = choice.method.halves_up and not choice.median and target.dtype.kind == "u" and keeps_scale
    transfer = target.space.transfer if target.space else None
    return Encoding(transfer, target.white, highest, halves_up, target.bgr, is_8_bit=target.dtype == np.uint8)
