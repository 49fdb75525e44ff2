"""The `demosaic compare` command."""

import sys
from contextlib import redirect_stdout
from typing import Any

import click

from demosaic.cli.help import PATH, Command, Option
from demosaic.cli.shared import common_options, options_of, overwrite_option
from demosaic.options.comparison import CompareOptions, ComparisonFiles, Scoring, Simulation

_EXAMPLES = """\b
Examples:
  demosaic compare photos/ -m bilinear,gbtf,best --metrics cpsnr,ssim,time
  demosaic compare kodak/ mcmaster/ -m malvar,ari,net.py:net:label=Ours --format latex
  demosaic compare photos/ -m cubic-spline:window=3/5/7 --noise 0/5 --figures figures/
  demosaic compare photos/ --sensor camera --external other=results/ --report report.html"""


@click.command("compare", cls=Command, epilog=_EXAMPLES)
@click.argument("paths", metavar="TRUTH...", nargs=-1, required=True, type=PATH)
@options_of(Scoring, Simulation, ComparisonFiles)
@click.option(
    "--format",
    "format_name",
    cls=Option,
    heading=ComparisonFiles.heading,
    common=True,
    type=click.Choice(["table", "csv", "json", "markdown", "latex"], case_sensitive=False),
    default="table",
    metavar="NAME",
    help="table (default), csv, json, markdown or latex.",
)
@click.option(
    "--tables",
    "which_tables",
    type=click.Choice(["means", "pictures", "all"]),
    help="Default: means for several folders or noise levels, else pictures.",
)
@click.option("--external", multiple=True, metavar="NAME=DIR", help="Score another program's results too.")
@overwrite_option
@common_options
def command(
    paths: tuple[str, ...],
    format_name: str,
    which_tables: str | None,
    external: tuple[str, ...],
    overwrite: bool,
    **given: Any,
) -> None:
    """Score methods on full-colour pictures, or folders of them. Each folder is a data set with its own means."""
    from demosaic.cli.messages import complain, progress
    from demosaic.core.errors import log
    from demosaic.evaluate.benchmark import Benchmark
    from demosaic.evaluate.tables import markup, records
    from demosaic.evaluate.tables.layout import tables_of

    # Anything that a user's own method prints must stay out of the table of scores.
    with redirect_stdout(sys.stdout if given["report"] == "-" else sys.stderr):
        benchmark = Benchmark(paths, CompareOptions.parse(**given), external, overwrite)
        comparison, failed = benchmark.comparison, bool(benchmark.unusable_folders)
        for problem in benchmark.unusable_folders:
            complain(problem)
        with progress(len(benchmark), "picture") as advance:
            for problems in benchmark.run():
                for problem in problems:
                    complain(problem)
                    failed = True
                advance()
    if comparison.scores:
        if format_name == "csv":
            log.info("%s", comparison.protocol)
        if format_name in records.FORMATS:
            click.echo(records.FORMATS[format_name](comparison), nl=False)
        else:
            tables = tables_of(comparison, which_tables)
            click.echo(markup.FORMATS[format_name](tables, str(comparison.protocol)), nl=False)
    sys.exit(1 if failed else 0)
