"""Gives linear light the brightness and contrast of a finished picture, and rolls its highlights off."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from demosaic.core.errors import warn
from demosaic.develop.plan import Draft
from demosaic.develop.steps.clipping import Clipping
from demosaic.develop.steps.colour import Colour
from demosaic.develop.steps.exposure import Exposure
from demosaic.develop.steps.white_balance import gains_of
from demosaic.develop.tone_curve import BRIGHTEST, DARKEST, STANDARD, Curve, bent, fitted_to
from demosaic.engine.step import Step
from demosaic.planes import Argument, Plane, Rgb, maximum, minimum

# In stops. Still cameras' BaselineExposure stays below this.
USUAL_BASELINE = 1.0


@dataclass(frozen=True)
class Tone(Step):
    """`peak` becomes white. The curve moves a pixel's highest and lowest channel, and the third keeps its place
    between them. So hue stays as it is, and a colour that grows too bright pales towards white.
    """

    name = "tone"
    curve: Curve
    peak: float

    def apply(self, picture: Rgb) -> Rgb:
        gain, contrast, peak = Argument(2.0**self.curve.lift), Argument(self.curve.contrast), Argument(self.peak)
        to_white = Argument(1 / bent(self.peak, gain, contrast))

        def toned(*channels: Plane) -> list[Plane]:
            red, green, blue = light = [channel.clip(DARKEST) for channel in channels]
            lowest, highest = minimum(minimum(red, green), blue), maximum(maximum(red, green), blue)
            low, high = (bent(end.clip(high=peak), gain, contrast) * to_white for end in (lowest, highest))
            slope = (high - low) / (highest - lowest + DARKEST)
            return [(channel - lowest) * slope + low for channel in light]

        return picture.by_pixel(toned)

    def describe(self) -> str:
        return f"tone (lift {self.curve.lift:+.2f} stops, contrast {self.curve.contrast:g})"

    @property
    def facts(self) -> dict[str, Any]:
        return {"tone": np.round(self.curve, 4).tolist()}

    @property
    def locked(self) -> dict[str, Any]:
        return {"tone": tuple(self.curve)}


def _peak(draft: Draft, stops: float) -> float:
    """The light of a blown area at this exposure, unless that is below white."""
    limit = max(gains_of(draft)) if draft.steps_from("highlights") else 1.0
    return min(max(limit * 2.0**stops, 1.0), BRIGHTEST)


def _standard_curve(exposure: Exposure) -> Curve:
    """A file that asks for a large exposure of its own, as a cinema camera's does, needs less lift."""
    already = 0 if exposure.measured else max(exposure.baseline - USUAL_BASELINE, 0)
    return STANDARD._replace(lift=max(STANDARD.lift - already, 0.0))


def _cameras_curve(draft: Draft, exposure: Exposure) -> Curve:
    """Fitted at the file's own exposure, so that `--exposure` still brightens or darkens the result."""
    colour, area = draft.find(Colour), draft.stored_area
    assert colour and draft.space
    if (preview := draft.frame.preview()) is None:
        return _standard_curve(exposure)
    to_srgb = np.linalg.solve(draft.space.from_linear_srgb, colour.matrix) * 2.0**exposure.baseline
    colours = draft.survey([*draft.steps_up_to("white_balance"), Clipping(0.0, 1.0)]) @ to_srgb.T
    curve = fitted_to(preview, area.width / area.height, colours, _peak(draft, exposure.baseline))
    if curve is None:
        return _standard_curve(exposure)
    # An automatic exposure has already chosen the brightness.
    return curve._replace(lift=STANDARD.lift) if exposure.measured else curve


def plan(draft: Draft) -> Step | None:
    wanted, exposure = draft.options.tone, draft.find(Exposure)
    if wanted == "none":
        return None
    if draft.camera_data or draft.is_mosaic:
        if not (draft.options.photo and wanted == "camera"):
            warn("--tone has no effect: this output keeps the sensor's linear values")
        return None
    if not (draft.space and exposure):
        warn("--tone has no effect on a bare mosaic; add --color srgb if its samples are linear")
        return None
    if isinstance(wanted, tuple):
        curve = Curve(*wanted)
    else:
        curve = _cameras_curve(draft, exposure) if wanted == "camera" else _standard_curve(exposure)
    return Tone(curve, _peak(draft, exposure.stops))
