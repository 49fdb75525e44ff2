"""The steps that brighten or darken linear light, and that bring light above white back into range."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb, maximum, minimum

LOWEST_KNEE = 0.5
# This share of the highest channel's excess over white is added to every channel.
PALING = 0.03


def paled(light: list[Plane]) -> list[Plane]:
    """Adds white to a colour that is too bright to show, so that more light still looks brighter. Its hue stays."""
    added = (reduce(maximum, light) - 1).clip(0) * PALING
    return [channel + added for channel in light]


@dataclass(frozen=True)
class Exposure(Step):
    name = "exposure"
    stops: float

    @property
    def arguments(self) -> tuple[float, ...]:
        return (2.0**self.stops,) if self.stops else ()

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        if not self.arguments:
            return planes
        gain = Argument(self.arguments[0])
        return planes.each(lambda plane: plane * gain)

    @property
    def facts(self) -> dict[str, Any]:
        return {"exposure": round(self.stops, 4)}


@dataclass(frozen=True)
class RollOff(Step):
    """The step that compresses highlights smoothly, so that `peak` becomes white.

    One gain for a pixel keeps its hue.
    """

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
    """The step that clips a pixel without changing its hue. Clipping each channel alone would turn a sky cyan."""

    name = "clipping that keeps hue"

    def apply(self, picture: Rgb) -> Rgb:
        def clipped(*channels: Plane) -> list[Plane]:
            # A channel below black would pull the middle one down as the light grows.
            light = paled([channel.clip(0) for channel in channels])
            lowest, highest = reduce(minimum, light), reduce(maximum, light)
            kept = (1 - lowest).clip(1e-6) / (maximum(highest, 1) - lowest).clip(1e-6)
            return [(channel - lowest) * kept + lowest for channel in light]

        return picture.by_pixel(clipped)
