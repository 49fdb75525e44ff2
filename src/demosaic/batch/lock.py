"""`--lock` gives every file the look of the first, so that a timelapse does not flicker."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from demosaic.batch.discover import in_name_order
from demosaic.batch.jobs import Job
from demosaic.conversion.inputs import opened
from demosaic.core.errors import InputError, about, log, warn
from demosaic.core.frame import Frame
from demosaic.core.text import printable
from demosaic.options import AUTO, Options
from demosaic.read import wanted_frames
from demosaic.read.sequence import needs_white
from demosaic.resolve.sensor import white_of
from demosaic.resolve.series import Series
from demosaic.write.formats import Format


def _first_frame(job: Job, options: Options, output_format: Format) -> Frame:
    with about(job.input), opened(job.file, options, output_format.for_video) as source:
        return next(wanted_frames(source, options)[1])


def _white_for_all(jobs: Sequence[Job], options: Options, output_format: Format) -> float:
    """Returns the highest white that any input would get, so that the white of a dark file clips no brighter one."""
    white = 1.0
    for job in jobs:
        with suppress(InputError):  # Its own conversion will say what is wrong.
            if needs_white(frame := _first_frame(job, options, output_format), options):
                white = max(white, white_of(frame, options))
    return white


def _locked_to(job: Job, options: Options, output_format: Format, white_for_all: Callable[[], float]) -> Options | None:
    """Returns the options with the look of one input, or None if that input is blank."""
    with about(job.input), opened(job.file, options, output_format.for_video) as source:
        frame = next(wanted_frames(source, options)[1])
        series, given = Series(options, output_format), options
        plan = series.plan_for(frame)
        # The other settings are measured with white at 1, so white is settled first.
        if series.assumed_white and (white := white_for_all()) > 1:
            series = Series(options := replace(options, white=white), output_format)
            plan = series.plan_for(frame)
        if not series.is_settled:
            return None
        values = series.look
        if options.pattern == AUTO and not frame.pattern:
            values["pattern"] = plan.pattern.as_shown(frame.area, frame.orientation)
        if options is given and all(getattr(options, name) == value for name, value in values.items()):
            warn("--lock has no effect, since no setting is measured or taken from this file")
    log.debug("locked to %s: %s", printable(job.input), ", ".join(name.replace("_", " ") for name in values))
    return replace(options, **values)


def locked(jobs: Sequence[Job], options: Options, output_format: Format) -> Options:
    """Returns the options with the look of the first input that is not blank, as plain values."""
    # Finding the white reads every input, which is not to be done again for each blank frame at the start.
    white_for_all = cache(partial(_white_for_all, jobs, options, output_format))
    for job in in_name_order(jobs):
        try:
            if found := _locked_to(job, options, output_format, white_for_all):
                return found
        except InputError:
            continue  # Its own conversion will say what is wrong.
    return options
