"""From the frames of one input to their pictures."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from demosaic.core.errors import warn
from demosaic.core.frame import Frame
from demosaic.develop import Plan, develop, make_plan
from demosaic.develop.advice import advise
from demosaic.engine.picture import Picture
from demosaic.options import DECLARATIONS, Options
from demosaic.options.declaration import flag_of
from demosaic.write import as_asked
from demosaic.write.formats import Format


class Developed(NamedTuple):
    frame: Frame
    plan: Plan
    picture: Picture


def fitted_to(output_format: Format, options: Options) -> Options:
    """Checks the depth, and drops with a warning the options that have no effect on this format."""
    output_format.check_depth(options.depth)
    defaults, idle = Options(), {}
    for name in options.changed():
        formats = DECLARATIONS[name].formats
        if formats and output_format.name not in formats:
            idle[name] = getattr(defaults, name)
            # The user did not type what a flag such as --photo implies.
            if not any(name in DECLARATIONS[other].implies for other in options.changed()):
                shown = ", ".join(formats).upper()
                warn(f"{flag_of(name)} has no effect on {output_format.name.upper()}; it is for {shown}")
    return replace(options, **idle)


def plan_for(frame: Frame, options: Options, output_format: Format | None) -> Plan:
    """Without a format, the picture is to be an array."""
    if output_format is None:
        return make_plan(frame, options)
    storable = () if output_format.any_type and not frame.camera else output_format.depths
    return make_plan(frame, replace(options, order="rgb"), storable)  # the writers put the channels in order


def developed(frames: Iterable[Frame], options: Options, output_format: Format | None = None) -> Iterator[Developed]:
    """Like frames share the first one's plan, so that a sequence does not flicker. A camera's have each their own."""
    plan, planned_for = None, None
    for frame in frames:
        likeness = frame.samples.shape, frame.samples.dtype, frame.pattern, frame.white, frame.orientation
        if plan is None or likeness != planned_for or frame.camera:
            plan = plan_for(frame, options, output_format)
        if likeness != planned_for:
            advise(frame, plan, options)
            planned_for = likeness
        yield Developed(frame, plan, as_asked(develop(frame, plan), options))
