"""Chooses the white balance: the user's gains, a temperature, the camera's, or one that is measured."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Camera
from demosaic.develop.signal import Gains, Signal
from demosaic.options import AUTO, Options
from demosaic.resolve.other_filters import gains_of_filters, light_under
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.temperature import response_to_light

# With white at 1, a cell that reaches this level may be clipped.
CLIPPED = 0.97
# A sensor sees more green than red and blue. Its gains for those two, against green, multiply to more than this.
SENSORS_CAST = 1.5


def _grey_world_gains(signal: Signal, infrared: float | str | None) -> NDArray | None:
    """Returns the gains that make the mean of the unclipped cells grey, or None if a colour is missing from it."""
    # Clipping shows after the first step, which sets the levels, and before any other has moved them.
    unclipped = replace(signal, steps=signal.steps[:1]).survey().max(axis=1) < CLIPPED
    sums = signal.survey_of_filters()[unclipped].sum(axis=0)
    sums = sums if signal.pattern.is_rgb else light_under(signal.pattern, sums, infrared)
    return 1 / sums if sums.min() > 1e-4 * sums.max() > 0 else None


def lacks_a_balance(sensor: Sensor, options: Options) -> bool:
    """Whether the frame is a sensor's linear light, and neither its file nor the user gives a white balance.

    A mosaic of bytes or floats is often sampled from a finished picture instead, which developing would bleach. It
    counts as a sensor's if it has a sensor's green cast, or if an option says that it is linear.
    """
    frame, signal = sensor.frame, sensor.recorded
    if options.white_balance or sensor.pattern.is_polarised or options.infrared == "only":
        return False
    if frame.camera:
        return frame.camera.as_shot is None
    if options.color or options.color_matrix or not (signal.is_float or frame.samples.itemsize == 1):
        return True
    gains = _grey_world_gains(signal.then(sensor.levels), options.infrared)
    return gains is not None and bool(gains[0] * gains[2] > SENSORS_CAST * gains[1] ** 2)


def _gains_for_temperature(camera: Camera | None, wanted: str) -> NDArray:
    response = response_to_light(camera, float(wanted.removesuffix("K"))) if camera else None
    if response is None:
        raise InputError(f"--white-balance {wanted} needs a camera's colour matrix, which this file lacks; give R,G,B")
    if not response.min() > 1e-3 * response.max():
        raise InputError(f"--white-balance {wanted} lies beyond the colours that this camera's matrix describes")
    return 1 / response


def _gains(signal: Signal, options: Options) -> NDArray:
    camera, wanted = signal.frame.camera, options.white_balance
    if isinstance(wanted, tuple):
        return np.array(wanted)
    if wanted and wanted.endswith("K"):
        return _gains_for_temperature(camera, wanted)
    if wanted == AUTO:
        if (measured := _grey_world_gains(signal, options.infrared)) is not None:
            return measured
        warn("too dark or too clipped for an automatic white balance")
    if not camera:
        if wanted in ("camera", "daylight"):
            raise InputError(f"a bare mosaic has no {wanted} white balance; give --white-balance R,G,B or auto")
        return np.ones(3)
    known = [("camera", camera.as_shot), ("daylight", camera.daylight)][:: -1 if wanted == "daylight" else 1]
    name, gains = next(((name, gains) for name, gains in known if gains is not None), ("no", np.ones(3)))
    if name != known[0][0] and wanted != "none":
        warn(f"the file has no usable {known[0][0]} white balance; using {name} white balance")
    return gains


def gains_for(signal: Signal, options: Options, has_space: bool) -> Gains | None:
    """Returns the white balance for a mosaic that has none yet. Its smallest gain is 1.

    A result in the sensor's own colours is balanced only on request, since stackers and editors want it as recorded.
    """
    wanted, pattern = options.white_balance, signal.pattern
    if pattern.is_polarised or options.infrared == "only" or (not has_space and wanted in (None, "none")):
        return None
    gains = _gains(signal, options)
    gains = gains / gains.min()
    of_filters = gains if pattern.is_rgb else gains_of_filters(pattern, gains)
    return Gains(tuple(gains.tolist()), tuple(of_filters.tolist()), are_temporary=wanted == "none")
