"""The `demosaic batch` command."""

import os
import re
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import click

from demosaic.cli import streams
from demosaic.cli.help import PATH, Command, Option
from demosaic.cli.shared import common_options, conversion_options, format_option

if TYPE_CHECKING:
    from demosaic.batch.jobs import Job, Result
    from demosaic.batch.naming import Template
    from demosaic.cli.batch_report import Report
    from demosaic.write.formats import Format

_EXAMPLES = """\b
Examples:
  demosaic batch card/ -r -o developed/ --format jpeg
  demosaic batch card/ -r -o web/ --photo --format avif --name '{date:%Y-%m-%d}/{name}'
  find . -name '*.dng' -print0 | demosaic batch - -0 -o out/ | xargs -0 ls -l
  demosaic batch frames/ --lock -o - --format ppm | ffmpeg -f ppm_pipe -i - film.mp4"""


def _shard(_context: click.Context, _parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or int(match[2]) < max(int(match[1]), 1):
        raise click.BadParameter("give I/N, with I from 1 to N")
    return int(match[1]), int(match[2])


def _template(text: str) -> "Template":
    from demosaic.batch.naming import Template

    return Template(text)


def _check_stream(output_format: "Format", idle: dict[str, Any]) -> None:
    """Checks the options for `-o -`. `idle` maps each flag that does not apply to a stream to its value."""
    from demosaic.batch.stream import check_format
    from demosaic.core.errors import UsageError, warn

    check_format(output_format)
    streams.check_output_is_open()
    for flag in (flag for flag, value in idle.items() if value):
        if flag in ("--json", "--scheduler"):
            raise UsageError(f"{flag} does not go with -o -, which sends the pictures to standard output")
        warn(f"{flag} has no effect with -o -")


def _warn_if_named_like_a_file(folder: str) -> None:
    from demosaic.core.errors import warn
    from demosaic.core.text import printable
    from demosaic.write.formats import SUFFIXES

    is_like_a_file = os.path.splitext(folder)[1].lower() in SUFFIXES or re.search(r"\{.*\}|%\d*[sd]|\*", folder)
    if is_like_a_file and not os.path.isdir(folder):
        advice = "--name names the outputs, and --format gives their suffix"
        warn(f"-o takes a folder, so one named {printable(folder)} is made; {advice}")


def _report_results(results: "Generator[Result, None, None]", jobs: "Sequence[Job]", report: "Report") -> None:
    from demosaic.cli.messages import progress

    with progress(len(jobs), "file") as advance, closing(results):
        for result in results:
            report.add(result)
            advance()


@click.command("batch", cls=Command, epilog=_EXAMPLES)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@click.option(
    "-o",
    "--output",
    "folder",
    cls=Option,
    common=True,
    required=True,
    metavar="DIR",
    type=PATH,
    help="Folder for the pictures, or - for one stream of them.",
)
@format_option(
    "png (default), tiff, jpeg, webp, avif, jxl, dng, ppm, npy, fits, ser or raw.", common=True, default="png"
)
@click.option(
    "--name",
    "template_text",
    cls=Option,
    common=True,
    check=_template,
    metavar="TEMPLATE",
    help="Such as {date:%Y-%m}/{name}; also {camera}, {iso}.",
)
@click.option(
    "-r",
    "--recursive/--no-recursive",
    cls=Option,
    common=True,
    is_flag=True,
    help="Go into subfolders, and keep their tree.",
)
@click.option("-0", "--null/--no-null", "nul", is_flag=True, help="Paths in and out end in NUL, not in a newline.")
@click.option(
    "-j",
    "--jobs",
    "processes",
    cls=Option,
    common=True,
    type=click.IntRange(1),
    metavar="N",
    help="Files at a time. Default: one a core.",
)
@click.option(
    "--lock/--no-lock",
    cls=Option,
    common=True,
    is_flag=True,
    help="Give all files the automatic settings of the first.",
)
@click.option("--overwrite/--no-overwrite", is_flag=True, help="Redo all, and replace what would be kept.")
@click.option(
    "--dry-run/--no-dry-run", cls=Option, common=True, is_flag=True, help="Print what would be made, and make nothing."
)
@click.option("--fail-fast/--no-fail-fast", is_flag=True, help="Stop at the first file that fails.")
@click.option(
    "--json/--no-json", "as_json", cls=Option, common=True, is_flag=True, help="Print a line of JSON for each input."
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=60.0,
    metavar="SECONDS",
    help="Give up on a file after this long without progress. Default: 60.",
)
@click.option("--shard", callback=_shard, metavar="I/N", help="Do only the Ith of N equal shares.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@conversion_options
@common_options
def command(
    inputs: tuple[str, ...],
    folder: str,
    format_name: str,
    template_text: str | None,
    recursive: bool,
    nul: bool,
    processes: int | None,
    lock: bool,
    overwrite: bool,
    dry_run: bool,
    fail_fast: bool,
    as_json: bool,
    timeout: float,
    shard: tuple[int, int] | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Convert files and folders. - reads paths from standard input.

    A second run makes only missing or outdated outputs. Only its own unedited outputs are ever replaced.
    """
    from demosaic.batch import discover, run
    from demosaic.batch.jobs import FAILED, PLANNED, Result
    from demosaic.batch.path_list import read_paths
    from demosaic.cli.batch_report import Report
    from demosaic.conversion.overwriting import guard_inputs
    from demosaic.options import Options
    from demosaic.resolve.idle import fitted_to
    from demosaic.write.formats import format_named

    output_format, is_stream = format_named(format_name), folder == "-"
    options, report = fitted_to(output_format, Options.parse(**given)), Report(as_json, nul)
    template = None if template_text is None else _template(template_text)
    if is_stream:
        idle = {"--json": as_json, "--scheduler": scheduler, "--jobs": processes, "--overwrite": overwrite}
        _check_stream(output_format, {**idle, "--name": template})
    _warn_if_named_like_a_file(folder)
    suffix = output_format.suffixes[0] if format_name.lower() == output_format.name else format_name.lower()
    found = discover.Discovery(folder, suffix, recursive, options)
    found.add(path for name in inputs for path in (read_paths(sys.stdin.buffer.read(), nul) if name == "-" else [name]))
    found.drop_own_mosaics()
    if is_stream:
        guard_inputs("-", (job.file for job in found.jobs))
    else:
        if template:
            found.rename(template)
        # Cameras differ in how they capitalise their names, and a card or a share may ignore case on any system.
        discover.check_clashes(found.jobs, options, output_format.sequence == "numbered", ignores_case=bool(template))
    if lock:  # Locking comes before sharding, so that every shard takes its settings from the same file.
        from demosaic.batch.lock import locked

        options = locked(found.jobs, options, output_format)
    jobs = discover.shard_of(found.jobs, *shard) if shard else found.jobs
    settings = run.settings_for(options, output_format, overwrite, timeout, found.jobs)
    settled, to_do = ([], jobs) if is_stream else run.split_settled(jobs, settings, decodes=dry_run)
    for result in found.unreadable + settled:
        report.add(result)
    report.note_stale(to_do, overwrite)
    if dry_run:
        for job in discover.in_name_order(to_do) if is_stream else to_do:
            report.add(Result(job, PLANNED, [job.input if is_stream else job.output]))
    elif fail_fast and report.counts[FAILED]:
        pass
    elif is_stream:
        from demosaic.batch.stream import run_to_stream

        _report_results(run_to_stream(to_do, options, output_format, fail_fast), to_do, report)
    else:
        with run.output_folder(folder, jobs):
            _report_results(run.run(to_do, settings, processes, scheduler, fail_fast), to_do, report)
    sys.exit(report.summarise(len(jobs) + len(found.unreadable), found.passed_over))
