"""`demosaic mosaic`."""

import click

from demosaic.cli.shared import PATH, common_options, sensor_options


@click.command("mosaic")
@click.argument("source", metavar="RGB", type=PATH)
@click.argument("output", type=PATH)
@click.option(
    "--sensor",
    type=click.Choice(["bare", "camera"]),
    help="bare samples the values as they are; camera records linear, unbalanced light. Default: camera for a DNG.",
)
@sensor_options
@click.option("--format", "format_name", metavar="NAME", help="dng, png, tiff, pgm, npy or fits. Default: by suffix.")
@common_options
def command(
    source: str, output: str, sensor: str | None, pattern: str, electrons: float | None, format_name: str | None
) -> None:
    """Simulate a sensor: make a mosaic from a full-colour picture."""
    from demosaic.core.pattern import Pattern
    from demosaic.evaluate.sensor import Sensor, save_mosaic

    as_dng = (format_name or output.rpartition(".")[2]).lower() == "dng"
    camera = sensor == "camera" if sensor else as_dng or bool(electrons)
    save_mosaic(source, output, Sensor(Pattern.parse(pattern), camera, electrons), "dng" if as_dng else format_name)
