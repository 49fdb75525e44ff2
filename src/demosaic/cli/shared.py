"""Options that several commands take."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

Command = Callable[..., None]


class _Name(click.ParamType):
    """A path that the shell completes, and that the command itself checks."""

    name = "path"

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return click.Path().shell_complete(ctx, param, incomplete)


PATH = _Name()


def completing(*words: str) -> Callable[..., list[str]]:
    return lambda _context, _parameter, start: [word for word in words if word.startswith(start)]


def complete_method(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
    from demosaic.methods.registry import ALIASES, all_methods

    return [name for name in (*ALIASES, *(method.name for method in all_methods())) if name.startswith(start)]


def _choice(*names: str, words: str, help: str) -> Callable[[Command], Command]:
    return click.option(*names, metavar=words, help=help, shell_complete=completing(*words.split("|")))


_CONVERSION = (
    click.option(
        "-m",
        "--method",
        metavar="NAME[:key=value]",
        shell_complete=complete_method,
        help="fast, balanced (default), best, or a name from `demosaic methods`.",
    ),
    click.option(
        "-p",
        "--pattern",
        metavar="P",
        shell_complete=completing("RGGB", "BGGR", "GRBG", "GBRG", "auto", "xtrans", "quad"),
        help="RGGB, BGGR, GRBG, GBRG, auto, xtrans, quad, or rows like RG/GB; from the top left as shown.",
    ),
    _choice(
        "--depth", words="8|16|float", help="Default: a bare mosaic's own; for camera raw 8 in PNG and JPEG, else 16."
    ),
    _choice(
        "--color", words="srgb|linear|camera", help="sRGB (default for camera raw), linear sRGB, or the camera's RGB."
    ),
    _choice("--white-balance", words="camera|daylight|auto|none|R,G,B", help="Default for camera raw: camera."),
    click.option("--color-matrix", metavar="M", help="Nine numbers from balanced camera RGB to linear sRGB, or blend."),
    click.option("--exposure", metavar="EV|auto", help="Brighten by this many stops."),
    click.option("--black", metavar="N", help="Black level, or four for the top-left 2 x 2 cell."),
    click.option("--white", metavar="N", help="White level."),
    click.option("--bits", metavar="N", help="Bits in use, such as 12 in a 16-bit file; scales them to white."),
    click.option("--hot-pixels", is_flag=True, help="Replace lone bright samples."),
    click.option("--green-balance", is_flag=True, help="Even out the two greens, against maze patterns."),
    click.option("--size", metavar="WxH", help="Read the input as a headerless dump of this size."),
    click.option("--pixel-format", metavar="NAME", help="A dump's layout: SRGGB10P, BayerRG12p, bayer_rggb8, u16le..."),
    click.option("--stride", metavar="BYTES", help="From one row of a dump to the next."),
    click.option("--offset", metavar="BYTES", help="Skip this much at the start of a dump."),
    _choice("--byte-order", words="little|big", help="Of 16-bit samples in a dump or SER file."),
    click.option("--frame", metavar="N", help="Take one frame of a sequence, counted from 1."),
    click.option("--strip", is_flag=True, help="Leave out EXIF, GPS and the FITS header."),
    click.option("--quality", metavar="1..100", help="For JPEG. Default: 95."),
    click.option("--max-pixels", metavar="N", help="Refuse larger pictures. Default: 1000M."),
    click.option("--threads", metavar="N", help="Default: the cores that this process may use."),
)


def conversion_options(command: Command) -> Command:
    for option in reversed(_CONVERSION):
        command = option(command)
    return command


def common_options(command: Command) -> Command:
    """-q and -v, and the set-up that comes before numpy is imported."""

    @click.option("-q", "--quiet", is_flag=True, help="Print errors only.")
    @click.option("-v", "--verbose", is_flag=True, help="Say what was done, and with which method.")
    @wraps(command)
    def prepared(quiet: bool, verbose: bool, **arguments: Any) -> None:
        from demosaic.cli.messages import set_verbosity
        from demosaic.core import process

        process.tune()
        set_verbosity(quiet, verbose)
        command(**arguments)

    return prepared


def sensor_options(command: Command) -> Command:
    pattern = click.option("-p", "--pattern", default="RGGB", metavar="P", help="The colour filter. Default: RGGB.")
    electrons = click.option(
        "--electrons", type=click.FloatRange(1, 1e12), metavar="N", help="Camera shot noise: electrons at white."
    )
    return pattern(electrons(command))
