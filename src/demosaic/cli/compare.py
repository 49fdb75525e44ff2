"""`demosaic compare`."""

import sys

import click

from demosaic.cli.shared import PATH, common_options, complete_method, sensor_options

_EXAMPLES = """\b
Examples:
  demosaic compare photos/ --methods bilinear,gbtf,best --metrics cpsnr,ssim,time
  demosaic compare photos/ --sensor camera --external amaze=results/ --report report.html"""


@click.command("compare", epilog=_EXAMPLES)
@click.argument("paths", metavar="TRUTH...", nargs=-1, required=True, type=PATH)
@click.option(
    "-m",
    "--methods",
    metavar="A,B|all",
    shell_complete=complete_method,
    help="Also the bounds oracle-green and ideal-selector. Default: a useful few.",
)
@click.option(
    "--metrics", default="cpsnr", metavar="A,B|all", help="cpsnr (default), psnr, mse, ssim, delta-e, edge-rmsd, time."
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["table", "csv", "json", "markdown", "latex"], case_sensitive=False),
    default="table",
)
@click.option(
    "--border", type=click.IntRange(0), default=10, metavar="N", help="Pixels left out at each edge. Default: 10."
)
@click.option(
    "--sensor", type=click.Choice(["bare", "camera"]), help="camera scores the whole raw path. Default: bare."
)
@sensor_options
@click.option("--external", "externals", multiple=True, metavar="NAME=DIR", help="Score another program's results too.")
@click.option("--error-maps", type=PATH, metavar="DIR", help="Draw each method's errors on each picture.")
@click.option("--report", "report_name", type=PATH, metavar="FILE", help="Write one self-contained HTML page.")
@click.option("--threads", type=click.IntRange(1), metavar="N", help="Default: the cores that this process may use.")
@common_options
def command(
    paths: tuple[str, ...],
    methods: str | None,
    metrics: str,
    format_name: str,
    border: int,
    sensor: str | None,
    pattern: str,
    electrons: float | None,
    externals: tuple[str, ...],
    error_maps: str | None,
    report_name: str | None,
    threads: int | None,
) -> None:
    """Score methods on full-colour pictures, or folders of them."""
    from demosaic.cli.messages import complain, progress
    from demosaic.conversion.convert import guard_output
    from demosaic.core.errors import log
    from demosaic.core.pattern import Pattern
    from demosaic.evaluate import columns, contenders, tables
    from demosaic.evaluate.comparison import Comparison
    from demosaic.evaluate.report import Report
    from demosaic.evaluate.sensor import Sensor
    from demosaic.evaluate.truths import find_truths

    simulated = Sensor(Pattern.parse(pattern), sensor == "camera" if sensor else bool(electrons), electrons)
    entries = contenders.from_names(methods, simulated, externals)
    comparison = Comparison(
        entries, columns.from_names(metrics), simulated, border, error_maps, crops=bool(report_name)
    )
    truths, problems = find_truths(paths)
    if report_name:
        guard_output(report_name, (truth.path for truth in truths))
    for problem in problems:
        complain(problem)
    with Report() as report, progress(len(truths), "picture") as advance:
        for scored in comparison.run(truths, threads):
            for problem in scored.problems:
                complain(problem)
            problems += scored.problems
            report.add(scored)
            advance()
        if report_name and comparison.rows:
            report.save(report_name, comparison)
    if comparison.rows:
        if format_name == "csv":
            log.info("%s", comparison.protocol)
        click.echo(tables.FORMATS[format_name](comparison), nl=False)
    sys.exit(1 if problems else 0)
