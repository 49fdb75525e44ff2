"""Opens an input, which may be a file's name, its bytes or an open file."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO

from demosaic.core.errors import UsageError
from demosaic.core.frame import Frame, Source
from demosaic.methods.registry import choose
from demosaic.options import Options
from demosaic.read import read_source
from demosaic.read.sidecar import with_sidecars
from demosaic.read.streams import Watch, can_seek, open_file, seekable
from demosaic.resolve.idle import warn_of_idle_on_file

# An input is a file's name, with "-" for standard input, or its content, or a file that is open for reading bytes.
Input = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO
_LONGEST_NAME = 4096


def name_of(given: Input) -> str:
    """Returns an input's file name, or an empty text if it has none."""
    if isinstance(given, str | os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, bytes):
        # Bytes are a name, as in the functions of `os`, only if such a file exists.
        return os.fsdecode(given) if len(given) < _LONGEST_NAME and os.path.exists(given) else ""
    name = getattr(given, "name", "")
    return name if isinstance(name, str) else ""


def shown_name(given: Input) -> str:
    """Returns the name by which errors and warnings call an input."""
    name = name_of(given)
    return "standard input" if name == "-" else name or "the input"


def files_at(path: str) -> list[str]:
    """Returns a file itself, or the files in a folder that are not hidden, in the order of their names."""
    with suppress(OSError), os.scandir(path) as entries:
        return sorted(entry.path for entry in entries if entry.is_file() and not entry.name.startswith("."))
    return [path]


def files_named_by(options: Options) -> list[str]:
    """Returns the files that options such as `dark` name, and the file that a user's method is in."""
    paths = [*options.paths().values(), choose(options.method).method.source]
    return [file for path in paths if path for file in files_at(path)]


def _stream_of(given: Input, closing: ExitStack) -> BinaryIO:
    if hasattr(given, "read"):
        return given  # type: ignore[return-value]
    if isinstance(given, str | os.PathLike) or name_of(given):
        return closing.enter_context(open_file(name_of(given)))
    try:
        return io.BytesIO(given)
    except (TypeError, BufferError, ValueError):
        raise UsageError(f"an input is a path, bytes or a binary file, not {type(given).__name__}") from None


def _watched(source: Source, watch: Watch) -> Source:
    """Returns the same source, which raises an error rather than hand out data that was read after its file changed."""

    def frames(first: int) -> Iterator[Frame]:
        next_frame = watch.checked(partial(next, source.frames(first), None))
        while frame := next_frame():
            yield replace(frame, preview=watch.checked(frame.preview))

    return replace(source, frames=frames) if watch.is_on else source


@contextmanager
def opened(
    given: Input, options: Options, live: bool = False, on_open: Callable[[BinaryIO], object] | None = None
) -> Iterator[Source]:
    """Opens an input as a source of frames. With `live`, a dump may hold many, and its pipe is read as it flows.

    `on_open` gets the stream before it is decoded, unless it is such a pipe.
    """
    with ExitStack() as closing:
        stream = _stream_of(given, closing)
        with Watch(stream) as watch:
            if not (live and options.size and not can_seek(stream)):
                stream = seekable(stream)
                if on_open:
                    on_open(stream)
            source = _watched(read_source(stream, name_of(given), options, live), watch)
        warn_of_idle_on_file(source.kind, options)
        has_sidecars = os.path.isfile(name := name_of(given)) and options.metadata != "none"
        yield with_sidecars(source, name) if has_sidecars else source
