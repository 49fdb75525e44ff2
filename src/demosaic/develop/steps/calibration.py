"""Takes off a dark frame or a bias, and divides by a flat field. The work is in `develop/calibration/`."""

from demosaic.develop.plan import Draft
from demosaic.engine.step import Step


def plan(draft: Draft) -> Step | None:
    if not (draft.options.dark or draft.options.flat or draft.options.bias):
        return None
    from demosaic.develop.calibration.correction import calibration_for

    return calibration_for(draft)
