"""Reads bytes from a file, a pipe or standard input, and checks sizes before any large allocation."""

import io
import math
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from demosaic.core.errors import InputError, reason_of

# The largest factor by which deflate can expand its input.
DEFLATE_RATIO = 1032
Result = TypeVar("Result")


class PartialFrameError(InputError):
    """An error for an input that ends within a frame. The frames before that one are complete, and worth keeping."""


class Watch:
    """A reusable context manager that raises an `InputError` on exit if the file has changed since it was opened.

    That error replaces any other, since a decoder reports a file that changes during reading as damaged.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.is_on = _has_descriptor(stream) and stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
        if self.is_on:
            self._status, self._path = os.fstat(stream.fileno()), path_of(stream)

    def _has_changed(self) -> bool:
        before, now = self._status, os.fstat(self._stream.fileno())
        if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            return True
        # A writer can restore the modification time, but not the status change time. A change of name, mode, owner or
        # link count also updates the status change time, but is harmless.
        return now.st_ctime_ns != before.st_ctime_ns and now[:6] == before[:6] and path_of(self._stream) == self._path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if not (self.is_on and isinstance(error, Exception | None)):
            return
        try:
            if self._has_changed():
                raise InputError("changed while it was being read; try again once nothing is writing to it") from None
        except OSError as failure:
            error = failure
        if isinstance(error, OSError):
            raise InputError(f"cannot read: {reason_of(error)}") from None

    def checked(self, read: Callable[[], Result]) -> Callable[[], Result]:
        """Returns a function that calls `read` inside this context."""

        def watched() -> Result:
            with self:
                return read()

        return watched


@contextmanager
def open_file(name: str) -> Iterator[BinaryIO]:
    """Opens a file, or standard input for "-". The caller should read it inside a `Watch`."""
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in")
        yield sys.stdin.buffer
        return
    try:
        stream = open(name, "rb")  # noqa: SIM115 - errors of the caller's block are not this file's
    except OSError as error:
        hint = "; `demosaic batch` converts a folder" if isinstance(error, IsADirectoryError) else ""
        raise InputError(reason_of(error) + hint) from None
    except ValueError:
        raise InputError("not a possible file name") from None
    with stream:
        yield stream


@contextmanager
def open_input(name: str) -> Iterator[BinaryIO]:
    """Opens a file for a `with` block, and raises an `InputError` at its end if the file has changed meanwhile."""
    with open_file(name) as stream, Watch(stream):
        yield stream


def seekable(stream: BinaryIO) -> BinaryIO:
    """Returns a seekable stream of the same bytes. A pipe is read into memory, and an empty input is refused."""
    if not (isinstance(stream, io.BytesIO) or _is_on_disk(stream)) or stream.tell() != 0:
        data = stream.read()
        if not isinstance(data, bytes | bytearray):
            raise InputError("is open as text; open it in binary mode, with 'rb'")
        stream = io.BytesIO(data)
    if size_of(stream) == 0:
        raise InputError("the file is empty")
    return stream


def _has_descriptor(stream: BinaryIO) -> bool:
    """Returns whether the stream is a real file.

    An archive's member is not, though it may report a name or descriptor.
    """
    return isinstance(getattr(stream, "raw", stream), io.FileIO)


def can_seek(stream: BinaryIO) -> bool:
    """Returns whether the stream can really seek. On Windows a pipe claims to be seekable, but `seek` does nothing."""
    return stream.seekable() and not (_has_descriptor(stream) and stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode))


def _is_on_disk(stream: BinaryIO) -> bool:
    # An unbuffered file does not qualify, since it may return fewer bytes than were asked for.
    return hasattr(stream, "raw") and _has_descriptor(stream) and can_seek(stream)


def path_of(stream: BinaryIO) -> str | None:
    """Returns a path by which another library can open the same file, or None."""
    with suppress(OSError):
        if _is_on_disk(stream) and isinstance(stream.name, str) and os.path.isfile(stream.name):
            return stream.name if os.path.samestat(os.fstat(stream.fileno()), os.stat(stream.name)) else None
    return None


class _Window(io.RawIOBase):
    """A read-only view of a range of another stream's bytes."""

    def __init__(self, stream: BinaryIO, start: int, end: int) -> None:
        self._stream, self._start, self._size, self._position = stream, start, end - start, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._stream.seek(self._start + min(self._position, self._size))
        count = self._stream.readinto(memoryview(buffer)[: max(self._size - self._position, 0)])  # type: ignore[attr-defined]
        self._position += count
        return count


def part_of(stream: BinaryIO, start: int, end: int) -> BinaryIO:
    """Returns a range of a stream's bytes as a stream of its own, which has no name and no file descriptor."""
    return io.BufferedReader(_Window(stream, start, end))


def size_of(stream: BinaryIO) -> int:
    return stream.seek(0, io.SEEK_END)


def read_at(stream: BinaryIO, offset: int, length: int = -1) -> bytes:
    stream.seek(offset)
    return stream.read(length)


def check_pixels(height: int, width: int, limit: int) -> None:
    if height <= 0 or width <= 0:
        raise InputError(f"damaged: its header gives a size of {width} x {height}")
    if height * width > limit:
        raise InputError(
            f"{width} x {height} is {height * width / 1e6:,.6g} megapixels, above the limit of {limit / 1e6:,.6g}; "
            "raise it with --max-pixels"
        )


def check_holds(promised: int, held: int, expansion: int = 1) -> None:
    """Refuses a header that promises more bytes than the `held` bytes can give, even if they expand by `expansion`."""
    if promised > max(held, 0) * expansion:
        raise InputError(
            f"cut short or damaged: its header promises {promised:,} bytes of samples, but it holds {max(held, 0):,}"
        )


def check_reaches(stream: BinaryIO, end: int) -> None:
    """Refuses a stream that ends before the offset `end`."""
    if end > size_of(stream):
        raise InputError(f"cut short: its samples end at byte {end:,}, but it has {size_of(stream):,}")


def read_array(stream: BinaryIO, offset: int, shape: Sequence[int], dtype: DTypeLike) -> NDArray:
    """Reads uncompressed samples, and returns them in the machine's byte order.

    They are copied and never memory-mapped, since the system kills a process whose mapped file is truncated.
    """
    stored = np.dtype(dtype)
    check_holds(math.prod(shape) * stored.itemsize, size_of(stream) - offset)
    array = np.empty(shape, stored.newbyteorder("="))
    stream.seek(offset)
    check_holds(array.nbytes, stream.readinto(array.reshape(-1).view(np.uint8)))  # type: ignore[attr-defined]
    return array if stored.isnative else array.byteswap(inplace=True)
