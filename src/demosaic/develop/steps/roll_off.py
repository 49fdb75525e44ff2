"""Bends the highlights that a DNG's BaselineExposure lifts above white back under it, where the output would clip."""

from dataclasses import dataclass

from demosaic.develop.plan import Draft
from demosaic.develop.steps.exposure import Exposure
from demosaic.engine.step import Step
from demosaic.planes import Argument, Plane, Rgb, maximum

LOWEST_KNEE = 0.5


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


def plan(draft: Draft) -> Step | None:
    exposure, space = draft.find(Exposure), draft.space
    if not (exposure and space) or exposure.measured or draft.steps_from("tone"):
        return None
    lifted = min(exposure.baseline, exposure.stops)
    return RollOff(2.0**lifted) if lifted > 0.001 and draft.dtype.kind != "f" and not space.transfer.is_linear else None
