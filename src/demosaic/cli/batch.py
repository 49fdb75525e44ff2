"""`demosaic batch`."""

import re
import sys
from typing import Any

import click

from demosaic.cli.help import Command, Option
from demosaic.cli.shared import PATH, common_options, conversion_options

_EXAMPLES = """\b
Examples:
  demosaic batch card/ -r -o developed/ --format jpeg
  find . -name '*.dng' -print0 | demosaic batch - -0 -o out/ | xargs -0 ls -l"""


def _shard(_context: click.Context, _parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or int(match[2]) < max(int(match[1]), 1):
        raise click.BadParameter("give I/N, with I from 1 to N")
    return int(match[1]), int(match[2])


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
    help="Folder for the pictures.",
)
@click.option(
    "--format",
    "format_name",
    cls=Option,
    common=True,
    default="png",
    metavar="NAME",
    help="png (default), tiff, jpeg, dng, ppm, npy, fits, ser or raw.",
)
@click.option(
    "-r", "--recursive", cls=Option, common=True, is_flag=True, help="Go into subfolders, and keep their tree."
)
@click.option("-0", "--null", "nul", is_flag=True, help="Paths in and out end in NUL, not in a newline.")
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
@click.option("--overwrite", is_flag=True, help="Redo all, and replace what would be kept.")
@click.option("--dry-run", cls=Option, common=True, is_flag=True, help="Print what would be made, and make nothing.")
@click.option("--fail-fast", is_flag=True, help="Stop at the first file that fails.")
@click.option("--json", "as_json", cls=Option, common=True, is_flag=True, help="Print a line of JSON for each input.")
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
    recursive: bool,
    nul: bool,
    processes: int | None,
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

    Run again, it does only what is missing or out of date. It replaces no file but its own untouched output.
    """
    from contextlib import closing

    from demosaic.batch import discover, run
    from demosaic.batch.jobs import FAILED, PLANNED, Result
    from demosaic.batch.path_list import read_paths
    from demosaic.cli.batch_report import Report
    from demosaic.cli.messages import progress
    from demosaic.options import Options
    from demosaic.write.formats import format_named

    options, output_format = Options.parse(**given), format_named(format_name)
    settings, report = run.settings_for(options, output_format, overwrite, timeout), Report(as_json, nul)
    suffix = output_format.suffixes[0] if format_name.lower() == output_format.name else format_name.lower()
    found = discover.Discovery(folder, suffix, recursive, options)
    found.add(path for name in inputs for path in (read_paths(sys.stdin.buffer.read(), nul) if name == "-" else [name]))
    discover.check_clashes(found.jobs, options, numbers_frames=output_format.sequence == "numbered")
    jobs = discover.shard_of(found.jobs, *shard) if shard else found.jobs
    settled, to_do = run.split_settled(jobs, settings)
    for result in found.unreadable + settled:
        report.add(result)
    report.note_stale(to_do, overwrite)
    if dry_run:
        for job in to_do:
            report.add(Result(job, PLANNED, [job.output]))
    elif not (fail_fast and report.counts[FAILED]):
        run.make_folder(folder)
        run.sweep_outputs(jobs)
        try:
            with (
                progress(len(to_do), "file") as advance,
                closing(run.run(to_do, settings, processes, scheduler, fail_fast)) as results,
            ):
                for result in results:
                    report.add(result)
                    advance()
        finally:
            run.sweep_outputs(jobs)
    sys.exit(report.summarise(len(jobs) + len(found.unreadable), found.passed_over))
