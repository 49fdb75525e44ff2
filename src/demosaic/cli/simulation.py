"""The options of a simulated sensor, which `compare` and `mosaic` share."""

import click

from demosaic.cli.shared import Command

_OPTIONS = (
    click.option("-p", "--pattern", default="RGGB", metavar="P", help="The colour filter. Default: RGGB."),
    click.option(
        "--electrons", type=click.FloatRange(1, 1e12), metavar="N", help="Camera shot noise: electrons at white."
    ),
    click.option("--read-noise", type=float, metavar="E", help="With --electrons: read noise, in electrons."),
    click.option("--seed", type=click.IntRange(0, 2**63), default=0, metavar="N", help="Of the noise. Default: 0."),
)


def sensor_options(command: Command) -> Command:
    """Adds the keywords `pattern`, `electrons`, `read_noise` and `seed`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
