"""Brightens or darkens linear light, and bends back under white what a DNG's BaselineExposure lifts above it."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from demosaic.develop.color_matrix import ColorMatrix
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.options import AUTO
from demosaic.planes import Argument, Grid, Plane, Rgb, maximum, minimum

SHARE_BELOW_WHITE = 0.995
LOWEST_KNEE = 0.5


@dataclass(frozen=True)
class Exposure(Step):
    """`stops` includes `baseline`, the part that the file asks for."""

    name = "exposure"
    stops: float
    baseline: float = 0.0
    measured: bool = False

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        gain = Argument(2.0**self.stops, self.name)
        return planes.each(lambda plane: plane * gain) if self.stops else planes

    @property
    def facts(self) -> dict[str, Any]:
        return {"exposure": round(self.stops, 4)}

    @property
    def locked(self) -> dict[str, Any]:
        return {"exposure": self.stops - self.baseline} if self.measured else {}


@dataclass(frozen=True)
class RollOff(Step):
    """Light below a knee is unchanged, and `peak` becomes white. A pixel's channels share one gain, which keeps hue."""

    name = "highlight roll-off"
    peak: float

    def apply(self, picture: Rgb) -> Rgb:
        start = max(LOWEST_KNEE, 2 - self.peak)
        knee, room, peak = Argument(start), Argument(1 - start), Argument(self.peak)
        straightness = Argument((1 - start) / (self.peak - start) ** 2)

        def rolled(red: Plane, green: Plane, blue: Plane) -> list[Plane]:
            brightest = maximum(maximum(red, green), blue).clip(knee, peak)
            excess = brightest - knee
            gain = (excess * room * (excess * straightness + 1) / (excess + room) + knee) / brightest
            return [red * gain, green * gain, blue * gain]

        return picture.by_pixel(rolled)


@dataclass(frozen=True)
class HuePreservingClip(Step):
    """Clips a pixel's highest channel, and the middle one keeps its place. Clipping each alone turns a sky cyan."""

    name = "clipping that keeps hue"

    def apply(self, picture: Rgb) -> Rgb:
        def clipped(*channels: Plane) -> list[Plane]:
            lowest, highest = reduce(minimum, channels), reduce(maximum, channels)
            kept = (1 - lowest).clip(1e-6) / (maximum(highest, 1) - lowest).clip(1e-6)
            return [(channel - lowest) * kept + lowest for channel in channels]

        return picture.by_pixel(clipped)


def _measured_stops(mosaic: Signal, matrix: ColorMatrix | None) -> float:
    """What brings all but the brightest cells to white. Whole cells stand in for the method, which may be slow."""
    colors = mosaic.survey() @ np.transpose(matrix.matrix) if matrix else mosaic.survey()
    brightest = np.quantile(colors.max(axis=1), SHARE_BELOW_WHITE)
    return -float(np.log2(brightest)) if brightest > 1e-9 else 0.0


def exposure_for(
    mosaic: Signal, matrix: ColorMatrix | None, wanted: float | str | None, target: Target
) -> Exposure | None:
    if not (target.space or wanted):
        return None
    baseline = mosaic.frame.camera.baseline_exposure if mosaic.frame.camera and target.space else 0.0
    if wanted == AUTO:
        return Exposure(_measured_stops(mosaic, matrix), baseline, measured=True)
    return Exposure(baseline + float(wanted or 0), baseline)


def keep_below_white(signal: Signal, exposure: Exposure | None, target: Target) -> Signal:
    """Only where the output would clip, and no tone curve does the same."""
    if not (exposure and target.space) or target.dtype.kind == "f" or target.space.transfer.is_linear:
        return signal
    if (lifted := min(exposure.baseline, exposure.stops)) > 0.001 and not exposure.measured:
        signal = signal.then(RollOff(2.0**lifted))
    return signal.then(HuePreservingClip()) if signal.highlights_are_rebuilt else signal
