"""The `demosaic mosaic` command."""

import os
import sys
from typing import Any

import click

from demosaic.cli.help import PATH, Command
from demosaic.cli.shared import common_options, format_option, options_of, overwrite_option
from demosaic.options.comparison import MosaicOptions, Simulation

_EXAMPLES = """\b
Example:
  demosaic mosaic photos/ raws/ --format dng --electrons 1000 --read-noise 2"""


@click.command("mosaic", cls=Command, epilog=_EXAMPLES)
@click.argument("source", metavar="RGB|DIR", type=PATH)
@click.argument("output", type=PATH)
@options_of(Simulation)
@format_option("dng, png, tiff, pgm, npy or fits. Default: by suffix.", heading=Simulation.heading, common=True)
@overwrite_option
@common_options
def command(source: str, output: str, format_name: str | None, overwrite: bool, **given: Any) -> None:
    """Simulate a sensor: make a mosaic from a full-colour picture, or from each in a folder."""
    from demosaic.cli.messages import complain, progress
    from demosaic.core.errors import DemosaicError, UsageError
    from demosaic.evaluate.inputs.mosaics import outputs_for_folder, save_mosaic
    from demosaic.evaluate.inputs.sensor import SimulatedSensor

    options, of_folder = MosaicOptions.parse(**given), os.path.isdir(source)
    if of_folder and not format_name:
        format_name = (
            "dng" if options.sensor == "camera" or options.electrons else "tiff" if any(options.noise) else "png"
        )
    if (format_name or output.rpartition(".")[2]).lower() == "dng":
        format_name = "dng"
    simulated = SimulatedSensor.of(options, camera_by_default=format_name == "dng")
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
