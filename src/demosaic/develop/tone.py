"""The tone curve, which gives linear light the brightness and contrast of a finished picture."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.exposure import paled
from demosaic.engine.step import Step
from demosaic.planes import Argument, Plane, Rgb, maximum, minimum

DARKEST, BRIGHTEST = 1e-9, 1e4


class Curve(NamedTuple):
    """A tone curve.

    It lifts light by `lift` stops, raises it to the power `contrast`, and compresses it towards white.
    """

    lift: float
    contrast: float


def peak_for(light: float) -> float:
    """Returns the light that a curve is to take to white, for saturated areas that are this bright."""
    return min(max(light, 1.0), BRIGHTEST)


def s_curve(light: Any, gain: float, contrast: float) -> Any:
    """Applies the curve to an array or a plane of light from `DARKEST` to `BRIGHTEST`. The results approach 1."""
    power = (light * gain) ** contrast
    root = np.sqrt if isinstance(power, np.ndarray | float) else type(power).sqrt
    return power / root(power * power + 1)


@dataclass(frozen=True)
class Tone(Step):
    """The step that applies a tone curve, so that `peak` becomes white.

    The curve moves a pixel's highest and lowest channel, and the third keeps its place between them. So hue stays as it
    is, and a colour that grows too bright pales towards white.
    """

    name = "tone"
    curve: Curve
    peak: float

    def apply(self, picture: Rgb) -> Rgb:
        gain, contrast, peak = Argument(2.0**self.curve.lift), Argument(self.curve.contrast), Argument(self.peak)
        to_white = Argument(1 / s_curve(self.peak, gain, contrast))

        def of_pixel(*channels: Plane) -> list[Plane]:
            red, green, blue = light = paled([channel.clip(DARKEST) for channel in channels])
            lowest, highest = minimum(minimum(red, green), blue), maximum(maximum(red, green), blue)
            low, high = (s_curve(end.clip(high=peak), gain, contrast) * to_white for end in (lowest, highest))
            slope = (high - low) / (highest - lowest + DARKEST)
            return [(channel - lowest) * slope + low for channel in light]

        return picture.by_pixel(of_pixel)

    def describe(self) -> str:
        return f"tone (lift {self.curve.lift:+.2f} stops, contrast {self.curve.contrast:g})"

    @property
    def facts(self) -> dict[str, Any]:
        return {"tone": np.round(self.curve, 4).tolist()}


def toned(colors: NDArray, curve: Curve, peak: float) -> NDArray:
    """Applies the step's curve, but not its paling, to an array of colours whose first axis is the channel."""
    light, gain = colors.clip(DARKEST, peak), 2.0**curve.lift
    ends = np.stack([light.min(axis=0), light.max(axis=0)])
    low, high = s_curve(ends, gain, curve.contrast) / s_curve(peak, gain, curve.contrast)
    return low + (light - ends[0]) * (high - low) / (ends[1] - ends[0] + DARKEST)
