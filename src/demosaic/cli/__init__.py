"""The command line. Modules here import only click and the options at the top, so that `--help` starts fast."""

import gc
import os
import signal
import sys
from typing import Any

import click

from demosaic.cli import batch, chart, compare, completion, convert, info, methods, mosaic
from demosaic.core.version import __version__

INTERRUPTED, TERMINATED, PIPE_CLOSED = 130, 143, 141
_VERBOSITY_FLAGS = ("-q", "--quiet", "-v", "--verbose")
_OWN_FLAGS = ("-h", "--help", "--version")
_EXAMPLES = """\b
Examples:
  demosaic in.dng out.png                      develop a camera raw
  demosaic in.dng out.tif --method best        the best picture, 16 bits
  demosaic mosaic.png out.png --pattern RGGB   interpolate a bare mosaic
  demosaic batch card/ -r -o developed/        a whole folder
  demosaic compare photos/ --methods all       score the methods

`demosaic convert -h` lists the options of the main job."""


def _leave(status: int) -> None:
    """At once, without waiting for tiles in progress or flushing to a closed pipe."""
    sys.stderr.flush()
    os._exit(status)


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """`convert` may be left out, and -q and -v may come before a command."""
        first = next((index for index, word in enumerate(args) if word not in _VERBOSITY_FLAGS), None)
        if first is not None and args[first] in self.commands:
            args = [args[first], *args[:first], *args[first + 1 :]]
        elif args and args[0] not in _OWN_FLAGS:
            args = ["convert", *args]
        return super().parse_args(ctx, args)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        return super().shell_complete(ctx, incomplete) or click.Path().shell_complete(ctx, self.params[0], incomplete)

    def invoke(self, ctx: click.Context) -> Any:
        from demosaic.cli.messages import complain
        from demosaic.core.errors import DemosaicError, UsageError, reason_of

        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except DemosaicError as error:
            complain(str(error))
            ctx.exit(2 if isinstance(error, UsageError) else 1)
        except BrokenPipeError:
            _leave(PIPE_CLOSED)
        except KeyboardInterrupt as interrupt:
            _leave(TERMINATED if interrupt.args else INTERRUPTED)
        except OSError as error:
            complain(str(DemosaicError(reason_of(error), error.filename and os.fsdecode(error.filename))))
            _leave(1)


@click.group(
    cls=_Commands,
    commands=[module.command for module in (convert, batch, compare, mosaic, chart, info, methods, completion)],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    options_metavar="INPUT OUTPUT [OPTIONS] |",
    epilog=_EXAMPLES,
)
@click.version_option(__version__, message="demosaic %(version)s")
def cli() -> None:
    """Turn a camera sensor's mosaic into a full-colour picture.

    Camera raw is developed to sRGB. A bare mosaic (PNG, TIFF, PGM, NPY, FITS, SER, a dump) is only interpolated.
    """


def _terminate(*_: object) -> None:
    raise KeyboardInterrupt("terminated")


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    try:
        cli(prog_name="demosaic")
    finally:
        gc.freeze()  # spares the collections that Python makes on its way out
