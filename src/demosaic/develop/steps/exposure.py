"""Brightens or darkens linear light."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from demosaic.develop.plan import Draft
from demosaic.develop.steps.colour import Colour
from demosaic.engine.step import Step
from demosaic.options import AUTO
from demosaic.planes import Argument, Grid, Rgb

SHARE_BELOW_WHITE = 0.995


@dataclass(frozen=True)
class Exposure(Step):
    """`stops` includes `baseline`, the part that the file asks for."""

    name = "exposure"
    stops: float
    baseline: float = 0.0
    measured: bool = False

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        gain = Argument(2.0**self.stops)
        return planes.each(lambda plane: plane * gain) if self.stops else planes

    @property
    def facts(self) -> dict[str, Any]:
        return {"exposure": round(self.stops, 4)}

    @property
    def locked(self) -> dict[str, Any]:
        return {"exposure": self.stops - self.baseline} if self.measured else {}


def _measured_stops(draft: Draft) -> float:
    """What brings all but the brightest cells to white. Whole cells stand in for the method, which may be slow."""
    colours = draft.survey(draft.steps_up_to("highlights") + draft.steps_from("clipping"))
    if colour := draft.find(Colour):
        colours = colours @ np.transpose(colour.matrix)
    brightest = np.quantile(colours.max(axis=1), SHARE_BELOW_WHITE)
    return -float(np.log2(brightest)) if brightest > 1e-9 else 0.0


def plan(draft: Draft) -> Step | None:
    wanted, camera = draft.options.exposure, draft.frame.camera
    if draft.camera_data or not (draft.space or wanted):
        return None
    baseline = camera.baseline_exposure if camera and draft.space else 0.0
    if wanted == AUTO:
        return Exposure(_measured_stops(draft), baseline, measured=True)
    return Exposure(baseline + float(wanted or 0), baseline)
