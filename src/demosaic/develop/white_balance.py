"""White balance: scales each colour of the mosaic so that grey is grey."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic import develop
from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Camera
from demosaic.develop.sensor import Sensor
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.options import AUTO, Options
from demosaic.planes import Argument, Grid, Plane, Site

CLIPPED = 0.97
# A sensor sees more green than red and blue. Its gains for those two, against green, multiply to more than this.
SENSORS_CAST = 1.5
GAIN_NAMES = ("red gain", "green gain", "blue gain")


@dataclass(frozen=True)
class WhiteBalance(Step):
    """The smallest of the three gains is 1. With `undone`, only the method works on balanced data.

    Filters that mix colours have gains of their own, `of_filters`.
    """

    name = "white balance"
    gains: tuple[float, ...]
    undone: bool = False
    of_filters: tuple[float, ...] = ()

    def apply(self, mosaic: Grid) -> Grid:
        def balanced(site: Site) -> Plane:
            if self.of_filters:
                return mosaic[site] * Argument(self.of_filters[mosaic.filter_at(site)])
            color = mosaic.color_at(site)
            return mosaic[site] * Argument(self.gains[color], GAIN_NAMES[color])

        return mosaic.by_site(balanced)

    @property
    def facts(self) -> dict[str, Any]:
        return {"white_balance": np.round(self.gains, 4).tolist()}

    @property
    def locked(self) -> dict[str, Any]:
        return {} if self.undone else {"white_balance": self.gains}


def _grey_world_gains(signal: Signal, levels: Step, infrared: float | str | None) -> NDArray | None:
    """From the cells that the sensor did not clip, which shows before any step has changed their level."""
    unclipped = replace(signal, measured_steps=(levels,)).survey().max(axis=1) < CLIPPED
    sums = signal.survey_of_filters()[unclipped].sum(axis=0)
    sums = sums if signal.pattern.is_rgb else develop.other_filters.light_under(signal.pattern, sums, infrared)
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
    gains = _grey_world_gains(signal.then(sensor.levels), sensor.levels, options.infrared)
    return gains is not None and bool(gains[0] * gains[2] > SENSORS_CAST * gains[1] ** 2)


def _gains_for_temperature(camera: Camera | None, wanted: str) -> NDArray:
    from demosaic.develop.temperature import response_to_light

    response = response_to_light(camera, float(wanted.removesuffix("K"))) if camera else None
    if response is None:
        raise InputError(f"--white-balance {wanted} needs a camera's colour matrix, which this file lacks; give R,G,B")
    if not response.min() > 1e-3 * response.max():
        raise InputError(f"--white-balance {wanted} lies beyond the colours that this camera's matrix describes")
    return 1 / response


def _gains(signal: Signal, levels: Step, options: Options) -> NDArray:
    camera, wanted = signal.frame.camera or Camera(), options.white_balance
    if isinstance(wanted, tuple):
        return np.array(wanted)
    if wanted and wanted.endswith("K"):
        return _gains_for_temperature(signal.frame.camera, wanted)
    if wanted == AUTO:
        if (measured := _grey_world_gains(signal, levels, options.infrared)) is not None:
            return measured
        warn("too dark or too clipped for an automatic white balance")
    if not signal.frame.camera:
        if wanted in ("camera", "daylight"):
            raise InputError(f"a bare mosaic has no {wanted} white balance; give --white-balance R,G,B or auto")
        return np.ones(3)
    known = [("camera", camera.as_shot), ("daylight", camera.daylight)][:: -1 if wanted == "daylight" else 1]
    name, gains = next(((name, gains) for name, gains in known if gains is not None), ("no", np.ones(3)))
    if name != known[0][0] and wanted != "none":
        warn(f"the file has no usable {known[0][0]} white balance; using {name} white balance")
    return gains


def balance(signal: Signal, levels: Step, options: Options, target: Target) -> Signal:
    """A mosaic that stays a mosaic is balanced only on request, since stackers and editors want it as recorded."""
    wanted, pattern = options.white_balance, signal.pattern
    if pattern.is_polarised or options.infrared == "only" or (not target.space and wanted in (None, "none")):
        return signal
    gains = _gains(signal, levels, options)
    gains = gains / gains.min()
    of_filters = () if pattern.is_rgb else tuple(develop.other_filters.gains_of_filters(pattern, gains).tolist())
    step = WhiteBalance(tuple(gains.tolist()), wanted == "none", of_filters)
    return signal.then(step, balance=of_filters or step.gains, color_gains=step.gains, balance_is_temporary=step.undone)
