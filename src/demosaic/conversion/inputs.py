"""Opens what is to be converted, and says which options mean nothing for it."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from demosaic.conversion.provenance.checksums import files_at
from demosaic.core.errors import UsageError, warn
from demosaic.core.frame import Source
from demosaic.methods.registry import choose
from demosaic.options import Options
from demosaic.read import read_source
from demosaic.read.sidecar import with_sidecars
from demosaic.read.streams import can_seek, open_input, seekable

# A file's name, with "-" for standard input, or its content, or a file that is open for reading bytes.
Input = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO
_LONGEST_NAME = 4096


def name_of(given: Input) -> str:
    """Empty where an input has no name."""
    if isinstance(given, str | os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, bytes):
        # Bytes are a name, as in the functions of `os`, only if such a file exists.
        return os.fsdecode(given) if len(given) < _LONGEST_NAME and os.path.exists(given) else ""
    name = getattr(given, "name", "")
    return name if isinstance(name, str) else ""


def shown_name(given: Input) -> str:
    """What errors and warnings call an input."""
    name = name_of(given)
    return "standard input" if name == "-" else name or "the input"


def files_named_by(options: Options) -> list[str]:
    """The files that options such as `dark` have a conversion read, and the one that a user's method is in."""
    paths = [*options.paths().values(), choose(options.method).method.source]
    return [file for path in paths if path for file in files_at(path)]


def _stream_of(given: Input, closing: ExitStack) -> BinaryIO:
    if hasattr(given, "read"):
        return given  # type: ignore[return-value]
    if isinstance(given, str | os.PathLike) or name_of(given):
        return closing.enter_context(open_input(name_of(given)))
    try:
        return io.BytesIO(given)
    except (TypeError, BufferError, ValueError):
        raise UsageError(f"an input is a path, bytes or a binary file, not {type(given).__name__}") from None


def _warn_of_idle_options(source: Source, options: Options) -> None:
    if options.byte_order and not (options.size or source.kind == "SER"):
        warn(f"--byte-order has no effect: it is for dumps and SER, and a {source.kind} file states its own")


@contextmanager
def opened(
    given: Input, options: Options, live: bool = False, on_open: Callable[[BinaryIO], object] = lambda _: None
) -> Iterator[Source]:
    """The frames of an input. With `live`, a dump may hold many, and its pipe is read as it flows.

    `on_open` gets the bytes before they are decoded, unless they are such a pipe.
    """
    with ExitStack() as closing:
        stream = _stream_of(given, closing)
        if not (live and options.size and not can_seek(stream)):
            stream = seekable(stream)
            on_open(stream)
        source = read_source(stream, name_of(given), options, live)
        _warn_of_idle_options(source, options)
        yield with_sidecars(source, name) if os.path.isfile(name := name_of(given)) and not options.strip else source
