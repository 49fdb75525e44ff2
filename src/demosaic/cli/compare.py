"""`demosaic compare`."""

import sys
from contextlib import redirect_stdout
from typing import Any

import click

from demosaic.cli.shared import PATH, common_options, complete_method, overwrite_option
from demosaic.cli.simulation import sensor_options

_EXAMPLES = """\b
Examples:
  demosaic compare photos/ -m bilinear,gbtf,best --metrics cpsnr,ssim,time
  demosaic compare kodak/ mcmaster/ -m malvar,ari,mine.py:interpolate --format latex
  demosaic compare photos/ -m cubic-spline:window=3/5/7 --noise 0/5 --figures figures/
  demosaic compare photos/ --sensor camera --external other=results/ --report report.html"""


@click.command("compare", epilog=_EXAMPLES)
@click.argument("paths", metavar="TRUTH...", nargs=-1, required=True, type=PATH)
@click.option(
    "-m",
    "--methods",
    metavar="A,B|all",
    shell_complete=complete_method,
    help="Names, FILE.py:FUNCTION, sweeps (NAME:key=1/2/3), the bounds oracle-green and ideal-selector, "
    "libraw-ahd|dcb|dht|vng|ppg, rawtherapee-amaze|rcd|lmmse. Default: a useful few.",
)
@click.option(
    "--metrics",
    default="cpsnr",
    metavar="A,B|all",
    help="cpsnr (default), psnr, mse, ssim, delta-e, edge-rmsd, zipper, time.",
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["table", "csv", "json", "markdown", "latex"], case_sensitive=False),
    default="table",
)
@click.option(
    "--tables",
    "which_tables",
    type=click.Choice(["means", "pictures", "all"]),
    help="Default: means for several folders or noise levels, else pictures.",
)
@click.option(
    "--border", type=click.IntRange(0), default=10, metavar="N", help="Pixels left out at each edge. Default: 10."
)
@click.option("--crop", metavar="WxH+X+Y", help="Score and show only this region.")
@click.option(
    "--sensor", type=click.Choice(["bare", "camera"]), help="camera scores the whole raw path. Default: bare."
)
@sensor_options
@click.option("--noise", metavar="S[/S...]", help="Gaussian noise on the mosaic: deviations in 255ths of white.")
@click.option(
    "--denoise", metavar="auto|N", help="Denoise with every method, as convert does. For one, write best:denoise=1."
)
@click.option("--external", multiple=True, metavar="NAME=DIR", help="Score another program's results too.")
@click.option("--save", type=PATH, metavar="DIR", help="Keep the reconstructions, in a folder for each method.")
@click.option("--error-maps", type=PATH, metavar="DIR", help="Draw each method's errors on each picture.")
@click.option("--figures", type=PATH, metavar="DIR", help="Write the crop sheets as PNG and the plots as SVG.")
@click.option("--stages", type=PATH, metavar="DIR", help="Draw what each method makes on its way, for each picture.")
@click.option("--report", type=PATH, metavar="FILE", help="Write one self-contained HTML page.")
@click.option("--threads", type=click.IntRange(1), metavar="N", help="Default: the cores that this process may use.")
@overwrite_option
@common_options
def command(paths: tuple[str, ...], format_name: str, which_tables: str | None, **given: Any) -> None:
    """Score methods on full-colour pictures, or folders of them. Each folder is a data set with means of its own."""
    from demosaic.cli.messages import complain, progress
    from demosaic.core.errors import log
    from demosaic.evaluate import records, tables
    from demosaic.evaluate.bench import Bench, Request
    from demosaic.evaluate.sheets import sheets

    # What a user's own method prints must not end up among the figures.
    with redirect_stdout(sys.stdout if given["report"] == "-" else sys.stderr):
        bench = Bench(paths, Request(**given))
        comparison, failed = bench.comparison, bool(bench.unusable_folders)
        for problem in bench.unusable_folders:
            complain(problem)
        with progress(len(bench), "picture") as advance:
            for problems in bench.run():
                for problem in problems:
                    complain(problem)
                    failed = True
                advance()
    if comparison.figures:
        if format_name == "csv":
            log.info("%s", comparison.protocol)
        if format_name in records.FORMATS:
            click.echo(records.FORMATS[format_name](comparison), nl=False)
        else:
            click.echo(
                tables.FORMATS[format_name](sheets(comparison, which_tables), str(comparison.protocol)), nl=False
            )
    sys.exit(1 if failed else 0)
