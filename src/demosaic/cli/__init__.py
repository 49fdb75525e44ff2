"""The command line. Modules here import only click and the options at the top, so that `--help` starts fast."""

import gc
import os
import re
import signal
import sys
from collections import UserDict
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from demosaic.cli import streams
from demosaic.core.text import printable
from demosaic.core.version import __version__

# As in a shell, a run that is ended by a signal exits with this status plus the signal's number.
_BY_SIGNAL = 128
INTERRUPTED, PIPE_CLOSED = 130, 141
# Messages with which Python reports a lack of memory without raising MemoryError.
_NO_MEMORY = "failed to map segment|cannot allocate memory|can't start new thread"
_COMMAND_NAMES = ("convert", "batch", "merge", "compare", "mosaic", "chart", "info", "methods", "completion")
_VERBOSITY_FLAGS = ("-q", "--quiet", "-v", "--verbose")
_OWN_FLAGS = ("-h", "--help", "--version")
_EXAMPLES = """\b
Examples:
  demosaic in.dng out.png                      develop a camera raw
  demosaic in.dng out.tif --method best        the best picture, 16 bits
  demosaic mosaic.png out.png --pattern RGGB   interpolate a bare mosaic
  demosaic batch card/ -r -o developed/        a whole folder
  demosaic compare photos/ --methods all       score the methods

`demosaic COMMAND -h` lists options, and `--version` gives the version."""


def _exit_now(status: int) -> None:
    """Exits at once, without waiting for tiles in progress or flushing to a closed pipe."""
    if destination := sys.modules.get("demosaic.write.destination"):
        destination.discard_unfinished()
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(status)


def _status_of(interrupt: KeyboardInterrupt) -> int:
    return _BY_SIGNAL + interrupt.args[0] if interrupt.args else INTERRUPTED


def _made_safe(error: click.UsageError) -> click.UsageError:
    """Escapes control codes in the message. click quotes arguments verbatim, and a file name can hold such codes."""
    message = error.format_message()
    safe = re.sub(r"[^\n\t]+", lambda part: printable(part[0]), message)
    return error if safe == message else click.UsageError(safe, error.ctx)


class _OnFirstUse(UserDict[str, Any]):
    """A mapping from names to commands that imports each command's module only when it is needed."""

    def __getitem__(self, name: str) -> click.Command:
        return self.data[name] or import_module(f"demosaic.cli.{name}").command


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Lets the user omit `convert`, and put -q and -v before a command."""
        first = next((index for index, word in enumerate(args) if word not in _VERBOSITY_FLAGS), None)
        if first is not None and args[first] in self.commands:
            args = [args[first], *args[:first], *args[first + 1 :]]
        elif args and args[0] not in _OWN_FLAGS:
            args = ["convert", *args]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Lists only the commands. The help's last line names the two options, so that it all fits one screen."""
        self.format_commands(ctx, formatter)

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
        except click.UsageError as error:
            raise _made_safe(error) from None
        except (MemoryError, ImportError, RuntimeError) as error:
            if not (isinstance(error, MemoryError) or re.search(_NO_MEMORY, str(error), re.IGNORECASE)):
                raise
            complain("not enough memory")
            _exit_now(1)
        except BrokenPipeError:
            _exit_now(PIPE_CLOSED)
        except KeyboardInterrupt as interrupt:
            _exit_now(_status_of(interrupt))
        except OSError as error:
            complain(str(DemosaicError(reason_of(error), error.filename and os.fsdecode(error.filename))))
            _exit_now(1)


@click.group(
    cls=_Commands,
    commands=_OnFirstUse(dict.fromkeys(_COMMAND_NAMES)),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    options_metavar="INPUT OUTPUT [OPTIONS] |",
    epilog=_EXAMPLES,
)
@click.version_option(__version__, message="demosaic %(version)s")
def cli() -> None:
    """Turn a camera sensor's mosaic into a full-colour picture.
    Camera raw is developed to sRGB. A bare mosaic is only interpolated.
    """


def _terminate(number: int, _frame: object) -> None:
    raise KeyboardInterrupt(number)


def _on_unraisable(unraisable: Any) -> None:
    """Ends the run if a signal interrupts a finaliser, where Python would otherwise ignore the exception."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        _exit_now(_status_of(unraisable.exc_value))
    sys.__unraisablehook__(unraisable)


def main() -> None:
    streams.prepare()
    sys.unraisablehook = _on_unraisable
    signal.signal(signal.SIGTERM, _terminate)
    # Under nohup, SIGHUP must stay ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _terminate)
    try:
        cli(prog_name="demosaic")
    finally:
        gc.freeze()  # This skips the garbage collections that Python runs at exit.
