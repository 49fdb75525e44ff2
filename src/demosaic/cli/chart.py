"""The `demosaic chart` command."""

import click

from demosaic.cli.help import PATH
from demosaic.cli.shared import common_options, format_option, overwrite_option


@click.command("chart")
@click.argument("name", type=click.Choice(["chirp", "bars", "siemens-star", "slanted-edge"]))
@click.argument("output", type=PATH)
@click.option("--size", metavar="WxH", help="Default: 512x512, or 512x384 for bars.")
@click.option("--depth", metavar="8|16|float", default="8", help="Default: 8.")
@format_option("Default: by suffix.")
@overwrite_option
@common_options
def command(name: str, output: str, size: str | None, depth: str, format_name: str | None, overwrite: bool) -> None:
    """Draw a test picture."""
    from demosaic.conversion.saving import save_picture
    from demosaic.core.errors import UsageError
    from demosaic.develop.levels import DTYPES
    from demosaic.engine.picture import Picture
    from demosaic.evaluate.inputs.charts import chart
    from demosaic.options import Options

    options = Options.parse(size=size, depth=depth)
    if isinstance(options.size, str):
        raise UsageError("a chart's --size is WxH, such as 512x512")
    pixels = chart(name, options.size, DTYPES[str(options.depth)])
    save_picture(output, Picture.of(pixels), format_name, overwrite=overwrite)
