"""Plans the frames of one input, for files of some format or for arrays."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from demosaic.core.frame import Frame
from demosaic.develop import Plan, make_plan
from demosaic.develop.advice import Adviser
from demosaic.options import AUTO, Options
from demosaic.write.formats import Format


def planned(
    frames: Iterable[Frame], count: int | None, options: Options, output_format: Format | None
) -> Iterator[tuple[Frame, Plan]]:
    """Each frame with its plan. What is automatic is measured once, so that a sequence does not flicker.

    That is on the first frame that shows something.
    """
    plan, planned_for, adviser = None, None, Adviser(options, count != 1, for_arrays=output_format is None)
    for frame in frames:
        likeness = frame.samples.shape, frame.samples.dtype, frame.pattern, frame.white, frame.orientation
        # Each of a camera's frames brings its own black, balance and matrix, and a DNG's plan holds its samples.
        is_its_own = frame.camera or (output_format and output_format.keeps_raw)
        if plan is None or not plan.is_settled or likeness != planned_for or is_its_own:
            plan = make_plan(frame, options, output_format, frames=count or math.inf)
        adviser.see(frame, plan, is_new_kind=likeness != planned_for)
        planned_for = likeness
        if frame.camera and plan.is_settled:
            measured = {name: value for name, value in plan.locked.items() if getattr(options, name) == AUTO}
            options = replace(options, **measured)
        yield frame, plan
