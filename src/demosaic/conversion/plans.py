"""Plans the frames of one input, for files of some format or for arrays."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from demosaic.core.errors import warn
from demosaic.core.frame import Frame
from demosaic.develop import Plan, make_plan
from demosaic.develop.advice import advise
from demosaic.options import AUTO, Options
from demosaic.write.formats import Format


def plan_for(frame: Frame, options: Options, output_format: Format | None, frames: float = 1) -> Plan:
    """A plan for so many like frames. Without a format, their pictures are to be arrays."""
    if output_format is None:
        return make_plan(frame, options, frames=frames, bgr=options.order == "bgr")
    storable = () if output_format.any_type and not frame.camera else output_format.depths
    return make_plan(frame, options, storable, camera_data=output_format.camera_data, frames=frames)


def doubt_bits(frame: Frame, plan: Plan, options: Options) -> None:
    """Warn a Python caller whose integers use few of their bits, since thresholds and networks go by brightness."""
    if frame.samples.dtype.kind == "f" or frame.camera or options.white or options.bits:
        return
    if plan.white >= 2**16 - 1 and plan.choice.method.curve and 0 < (peak := int(frame.samples.max())) < 2**14:
        bits = next(bits for bits in (8, 10, 12, 14) if peak < 2**bits)
        warn(
            f"the values fit in {bits} bits of {8 * frame.samples.dtype.itemsize}, and most methods do worse on what "
            f"they take for a dark picture; give bits={bits}, or bits=16 if it is dark"
        )


def planned(
    frames: Iterable[Frame], count: int | None, options: Options, output_format: Format | None
) -> Iterator[tuple[Frame, Plan]]:
    """Each frame with its plan. What is automatic is measured on the first, so that a sequence does not flicker."""
    plan, planned_for = None, None
    for frame in frames:
        likeness = frame.samples.shape, frame.samples.dtype, frame.pattern, frame.white, frame.orientation
        # Each of a camera's frames brings its own black, balance and matrix, and a DNG's plan holds its blown pixels.
        if plan is None or likeness != planned_for or frame.camera or (output_format and output_format.camera_data):
            plan = plan_for(frame, options, output_format, count or math.inf)
        if likeness != planned_for:
            (advise if output_format else doubt_bits)(frame, plan, options)
            planned_for = likeness
        if frame.camera:
            measured = {name: value for name, value in plan.locked.items() if getattr(options, name) == AUTO}
            options = replace(options, **measured)
        yield frame, plan
