"""The main job: from one input to its outputs."""

from collections.abc import Callable, Iterator
from itertools import chain
from itertools import count as counting_from
from typing import NamedTuple

from demosaic.conversion.destinations import Destination, NamedOutput, Target
from demosaic.conversion.fitting import fitted_to
from demosaic.conversion.guard import guard_irreplaceable
from demosaic.conversion.inputs import Input, files_named_by, name_of, opened, shown_name
from demosaic.conversion.plans import planned
from demosaic.core.errors import about
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.develop import Plan, develop
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.read import wanted_frames
from demosaic.write import as_asked
from demosaic.write.destination import check_folder
from demosaic.write.formats import format_for

# Sees each picture before it is written, and is told how many there are in all, where that is known.
Inspector = Callable[[Picture, int | None], Picture]
# Sees the first frame and its plan, before anything is written.
FirstFrameHook = Callable[[Frame, Plan], None]


class Outcome(NamedTuple):
    """The files that were written, and the facts of the first picture."""

    outputs: list[str]
    plan: Plan
    pattern: Pattern
    width: int
    height: int


def _as_it_is(picture: Picture, _count: int | None) -> Picture:
    return picture


def _targets_of_frames(destination: Destination, first: int, count: int | None) -> Iterator[Target | None]:
    """Where the count is known, all are cleared at once, so that a refusal comes before anything is written."""
    if count is None:
        return (destination.clear(destination.name_of_frame(number)) for number in counting_from(first))
    return iter([destination.clear(destination.name_of_frame(number)) for number in range(first, first + count)])


def convert_to(
    given: Input, destination: Destination, inspect: Inspector = _as_it_is, on_first: FirstFrameHook | None = None
) -> Outcome:
    """Develop the wanted frames of an input with the destination's options, and write them there."""
    options = destination.options
    with (
        about(shown_name(given)),
        opened(given, options, destination.expects_a_sequence, destination.see_input) as source,
    ):
        count, frames = wanted_frames(source, options)
        if numbers_frames := destination.numbers_frames(count):
            targets = _targets_of_frames(destination, options.frames[0] if options.frames else 1, count)
        else:
            targets = iter([destination.clear(destination.name)])
        plans = planned(frames, count, options, destination.format)
        frame, plan = next(plans)
        if on_first:
            on_first(frame, plan)
        pictures = (inspect(as_asked(develop(*each), options), count) for each in chain([(frame, plan)], plans))
        written = []
        for group in ([picture] for picture in pictures) if numbers_frames else [pictures]:
            if target := next(targets):
                destination.write(target, group, 1 if numbers_frames else count, plan.pattern.family)
                written.append(target.path)
        height, width = plan.orientation.shape(plan.area.height, plan.area.width)
        return Outcome(written, plan, plan.pattern.as_shown(frame.area, frame.orientation), width, height)


def convert(
    given: Input,
    output: str,
    options: Options,
    format_name: str | None = None,
    *,
    overwrite: bool = False,
    inspect: Inspector = _as_it_is,
    on_first: FirstFrameHook | None = None,
) -> Outcome:
    """Convert one input to the output that a user named."""
    inputs = [name_of(given), *files_named_by(options)]
    check_folder(output)
    guard_irreplaceable(output, inputs)
    output_format = format_for(output, format_name)
    options = fitted_to(output_format, options)
    return convert_to(given, NamedOutput(output, output_format, options, inputs, overwrite), inspect, on_first)
