"""`demosaic chart`."""

import click

from demosaic.cli.shared import PATH, common_options


@click.command("chart")
@click.argument("name", type=click.Choice(["chirp", "bars", "siemens-star", "slanted-edge"]))
@click.argument("output", type=PATH)
@click.option("--size", metavar="WxH", help="Default: 512x512, or 512x384 for bars.")
@click.option("--depth", metavar="8|16|float", default="8", help="Default: 8.")
@click.option("--format", "format_name", metavar="NAME", help="Default: by suffix.")
@common_options
def command(name: str, output: str, size: str | None, depth: str, format_name: str | None) -> None:
    """Draw a test picture."""
    from demosaic.conversion.convert import guard_output
    from demosaic.develop.levels import DTYPES
    from demosaic.engine.picture import Picture
    from demosaic.evaluate.charts import chart
    from demosaic.options import Options
    from demosaic.write import save

    options = Options.parse(size=size, depth=depth)
    guard_output(output, [])
    save(output, Picture.of(chart(name, options.size, DTYPES[str(options.depth)])), format_name)
