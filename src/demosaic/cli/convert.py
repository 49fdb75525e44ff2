"""The `demosaic convert` command, which is the default."""

import os
import sys
import time
from typing import TYPE_CHECKING, Any

import click

from demosaic.cli import streams
from demosaic.cli.help import PATH, Command
from demosaic.cli.shared import common_options, conversion_options, format_option, overwrite_option

if TYPE_CHECKING:
    from demosaic.core.frame import Frame
    from demosaic.develop.plan import Plan
    from demosaic.engine.picture import Picture

_EXAMPLES = """\b
Examples:
  demosaic in.dng out.png --method alias-cancel
  demosaic frame.raw out.png --size 1920x1080 --pixel-format SBGGR12 --bits 12
  cat in.dng | demosaic - - --format png > out.png"""


def _command_with_pattern() -> str:
    import shlex

    from demosaic.core.text import printable

    return printable(shlex.join(["demosaic", *sys.argv[1:], "--pattern", "RGGB"]))


@click.command("convert", cls=Command, epilog=_EXAMPLES)
@click.argument("source", metavar="INPUT", type=PATH)
@click.argument("output", type=PATH)
@conversion_options
@format_option("png, tiff, jpeg, webp, avif, jxl, dng, ppm, npy, fits, ser or raw. Default: by suffix.")
@click.option("--truth", type=PATH, metavar="RGB", help="Score the result against this picture.")
@click.option("--error-map", type=PATH, metavar="FILE", help="With --truth: draw where the errors are.")
@click.option(
    "--stages", type=PATH, metavar="DIR", help="Draw what the method makes on its way: candidates, maps and spectra."
)
@overwrite_option
@common_options
def command(
    source: str,
    output: str,
    format_name: str | None,
    truth: str | None,
    error_map: str | None,
    stages: str | None,
    overwrite: bool,
    **given: Any,
) -> None:
    """Demosaic one file (the default command). - is standard input or output."""
    from demosaic.cli.messages import progress_of_frames, shows_progress
    from demosaic.conversion.convert import convert
    from demosaic.conversion.inputs import files_named_by
    from demosaic.core.errors import InputError, UsageError, log
    from demosaic.core.text import printable
    from demosaic.options import Options
    from demosaic.resolve.patterns import MissingPatternError

    started, options, check = time.perf_counter(), Options.parse(**given), None
    if error_map and not truth:
        raise UsageError("--error-map needs --truth")
    if os.path.isdir(source):
        raise InputError("is a folder; `demosaic batch FOLDER -o OUTPUT` converts all that is in it", source)
    if output == "-":
        streams.check_output_is_open()
    if truth:
        from demosaic.evaluate.truth_check import TruthCheck

        check = TruthCheck(truth, source, output, error_map, format_name, overwrite)

    def draw_stages(frame: "Frame", plan: "Plan") -> None:
        if stages:
            from demosaic.evaluate.figures.stages import save_stages

            save_stages(stages, frame, plan, [source, *filter(None, [truth]), *files_named_by(options)], overwrite)

    def inspect(picture: "Picture", count: int | None) -> "Picture":
        if shows_progress():
            picture = picture.watched(lambda share: advance(share, count))
        return check.inspect(picture) if check else picture

    try:
        with progress_of_frames() as advance:
            outcome = convert(
                source, output, options, format_name, overwrite=overwrite, inspect=inspect, on_first=draw_stages
            )
    except MissingPatternError as error:
        error.cause += f", as in:\n  {_command_with_pattern()}"
        raise
    for line in check.finish() if check else ():
        click.echo(line, err=output == "-")
    log.debug(
        "%s: %d x %d, pattern %s, method %s, %s, %.2f s",
        printable(output),
        outcome.width,
        outcome.height,
        outcome.pattern,
        outcome.plan.method_name,
        outcome.plan.dtype.name,
        time.perf_counter() - started,
    )
    log.debug("steps: %s", ", ".join(step.describe() for step in outcome.plan.steps))
    if outcome.plan.weights:
        log.debug("weights: %s", ", ".join(f"{name} ({crc})" for name, crc in outcome.plan.weights.items()))
    log.debug("engine: %s", outcome.plan.backend)
