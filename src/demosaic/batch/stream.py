"""Implements `batch -o -`, which writes all pictures as one stream for a program such as ffmpeg."""

import time
from collections.abc import Generator, Sequence

from demosaic.batch.discover import in_name_order
from demosaic.batch.jobs import DONE, FAILED, Job, Result, failure_text
from demosaic.conversion.convert import convert_to
from demosaic.conversion.destination import Destination
from demosaic.core.errors import InputError, UsageError
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.write.formats import Format

# Pictures in these formats can simply be concatenated.
STREAM_FORMATS = ("png", "jpeg", "ppm", "raw")


def check_format(output_format: Format) -> None:
    if output_format.name not in STREAM_FORMATS:
        raise UsageError(f"-o - makes a stream of {', '.join(STREAM_FORMATS)}, not of {output_format.name}")


def run_to_stream(
    jobs: Sequence[Job], options: Options, output_format: Format, fail_fast: bool
) -> Generator[Result, None, None]:
    """Converts one file at a time on all cores. An unreadable file is left out, and a write error ends the batch."""
    layouts: list[str] = []

    def inspect(picture: Picture, _count: int | None) -> Picture:
        layout = f"{picture.shape[1]} x {picture.shape[0]} {picture.dtype.name}"
        layouts[:] = layouts or [layout]
        if output_format.name == "raw" and layout != layouts[0]:
            raise InputError(f"gives {layout}, which would put a headerless stream of {layouts[0]} out of step")
        return picture

    destination = Destination("-", output_format, options, None, is_in_a_batch=True)
    for job in in_name_order(jobs):
        result, started = Result(job, DONE), time.perf_counter()
        try:
            result.take_facts(convert_to(job.file, destination, inspect))
        except InputError as error:
            result.status, result.error = FAILED, failure_text(job, error)
        result.seconds = time.perf_counter() - started
        yield result
        if fail_fast and result.status == FAILED:
            return
