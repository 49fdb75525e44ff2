"""`demosaic mosaic`."""

import os
import sys

import click

from demosaic.cli.shared import PATH, common_options, overwrite_option
from demosaic.cli.simulation import sensor_options

_EXAMPLES = """\b
Examples:
  demosaic mosaic photo.png mosaic.png --pattern GRBG
  demosaic mosaic photos/ raws/ --format dng --electrons 1000 --read-noise 2"""


@click.command("mosaic", epilog=_EXAMPLES)
@click.argument("source", metavar="RGB|DIR", type=PATH)
@click.argument("output", type=PATH)
@click.option(
    "--sensor",
    type=click.Choice(["bare", "camera"]),
    help="bare samples the values as they are; camera records linear, unbalanced light. Default: camera for a DNG.",
)
@sensor_options
@click.option("--noise", type=float, default=0.0, metavar="S", help="Gaussian noise: a deviation in 255ths of white.")
@click.option("--format", "format_name", metavar="NAME", help="dng, png, tiff, pgm, npy or fits. Default: by suffix.")
@overwrite_option
@common_options
def command(
    source: str,
    output: str,
    sensor: str | None,
    pattern: str,
    electrons: float | None,
    read_noise: float | None,
    seed: int,
    noise: float,
    format_name: str | None,
    overwrite: bool,
) -> None:
    """Simulate a sensor: make a mosaic from a full-colour picture, or from each in a folder."""
    from demosaic.cli.messages import complain, progress
    from demosaic.core.errors import DemosaicError, UsageError
    from demosaic.core.pattern import Pattern
    from demosaic.evaluate.mosaics import outputs_for_folder, save_mosaic
    from demosaic.evaluate.sensor import Sensor

    of_folder = os.path.isdir(source)
    if of_folder and not format_name:
        format_name = "dng" if sensor == "camera" or electrons else "tiff" if noise else "png"
    if (format_name or output.rpartition(".")[2]).lower() == "dng":
        format_name = "dng"
    camera = sensor == "camera" if sensor else format_name == "dng" or bool(electrons)
    simulated = Sensor(Pattern.parse(pattern), camera, electrons, read_noise or 0.0, noise, seed)
    if not (of_folder and format_name):
        save_mosaic(source, output, simulated, format_name, overwrite)
        return
    outputs, failed = outputs_for_folder(source, output, format_name.lower()), False
    with progress(len(outputs), "picture") as advance:
        for picture, mosaic in outputs.items():
            try:
                save_mosaic(picture, mosaic, simulated, format_name, overwrite, list(outputs))
            except UsageError:
                raise
            except DemosaicError as error:
                complain(str(error))
                failed = True
            advance()
    sys.exit(1 if failed else 0)
