"""Opens outputs: standard output, a pipe, or a file that appears under its name only once it is complete."""

import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, BinaryIO

from demosaic.core.errors import OutputError, reason_of

if sys.platform != "win32":
    import fcntl

# A function that is called just before a file is replaced. It may raise an error to keep the file.
Check = Callable[[], object] | None
_PART_NAME = re.compile(r"\.demosaic-[0-9a-f]{16}\.part")
_WRITE_BEHIND_BYTES = 2**22
_unfinished: set[str] = set()


class _WriteBehindFile(io.FileIO):
    """A file that starts flushing to disk while it is still being written, so that the final fsync is short."""

    _flushed = 0

    def write(self, data: Any) -> int:
        count = super().write(data)
        if self.tell() - self._flushed >= _WRITE_BEHIND_BYTES:
            self.start_writeback()
        return count

    def start_writeback(self) -> None:
        # This advice makes Linux start writing without waiting for it. Other systems may lack the call.
        with suppress(OSError, AttributeError):
            os.posix_fadvise(self.fileno(), self._flushed, 0, os.POSIX_FADV_DONTNEED)
        self._flushed = self.tell()


def _try_lock(descriptor: int) -> bool:
    """Locks a temporary file, and returns False if another process holds its lock.

    The lock tells a file that is being written from one that a killed run left. On Windows, being open is the lock.
    """
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:  # The file system has no locks.
            pass
    return True


def _new_part(folder: str) -> tuple[str, int]:
    while True:
        path = os.path.join(folder, f".demosaic-{os.urandom(8).hex()}.part")
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666)
        # Another run's `sweep` may have removed the file before it was locked.
        if _try_lock(descriptor) and os.path.exists(path):
            return path, descriptor
        os.close(descriptor)


def is_stream(name: str) -> bool:
    """Returns whether an output can only be appended to: a pipe, a device, or a file that the shell has opened."""
    is_descriptor = name == "-" or name.startswith(("/dev/fd/", "/dev/stdout"))
    return is_descriptor or (os.path.exists(name) and not os.path.isfile(name))


def sweep(folder: str) -> None:
    """Removes the temporary files that killed runs have left in a folder."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if _PART_NAME.fullmatch(entry.name):
                with suppress(OSError), open(entry.path, "r+b") as part:
                    if _try_lock(part.fileno()):
                        if sys.platform == "win32":
                            part.close()
                        os.unlink(entry.path)


# Each folder is swept only once, since it may be large and many frames may be written to it.
_sweep_once = cache(sweep)


def discard_unfinished() -> None:
    """Removes this process's temporary files. Call it before an exit that skips `finally` blocks."""
    for path in list(_unfinished):
        with suppress(OSError):
            os.unlink(path)


def _put_in_place(part: str, path: str, check: Check) -> None:
    """Gives a finished temporary file its final name, and calls `check` before replacing an existing file.

    A hard link is tried first, since it never replaces. Of two commands that race for a free name, one finds it taken.
    """
    try:
        os.link(part, path)
    except OSError:  # The name is taken, or the file system has no links.
        if check:
            check()
        with suppress(OSError):
            os.chmod(part, stat.S_IMODE(os.stat(path).st_mode))
        os.replace(part, path)


@contextmanager
def _replacing(path: str, check: Check, syncs: bool) -> Iterator[BinaryIO]:
    _sweep_once(os.path.dirname(path))
    part, descriptor = _new_part(os.path.dirname(path))
    _unfinished.add(part)
    # The duplicate descriptor keeps the lock after the stream is closed. Closing may itself fail.
    lock = None if sys.platform == "win32" else os.dup(descriptor)
    try:
        with io.BufferedWriter(file := _WriteBehindFile(descriptor, "wb")) as stream:
            yield stream
            stream.flush()
            file.start_writeback()
            if syncs:  # Without this, a power cut could replace the earlier file by a file of zeros.
                os.fsync(descriptor)
        _put_in_place(part, path, check)
    finally:
        with suppress(OSError):
            os.unlink(part)
        _unfinished.discard(part)
        if lock is not None:
            os.close(lock)


def sync(paths: Iterable[str]) -> None:
    """Waits until the files are on disk. For many small files, this is far faster at the end than after each file."""
    for path in filter(os.path.isfile, paths):
        try:
            with open(path, "r+b" if sys.platform == "win32" else "rb") as file:
                os.fsync(file.fileno())
        except OSError as error:
            raise OutputError(f"cannot write: {reason_of(error)}", path) from None


def check_folder(name: str) -> None:
    """Raises an `OutputError` if the output is a folder or its folder is missing, before any work is wasted."""
    folder = os.path.dirname(name) or "."
    if os.path.isdir(name):
        raise OutputError("is a folder; give the name of a file", name)
    if name != "-" and not os.path.isdir(folder):
        raise OutputError("its folder does not exist", name)


@contextmanager
def _opened(name: str, check: Check, syncs: bool) -> Iterator[BinaryIO]:
    if name == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_stream(name):
        with open(name, "ab") as stream:
            yield stream
    else:
        with _replacing(os.path.realpath(name), check, syncs) as stream:
            yield stream


@contextmanager
def open_output(name: str, check: Check = None, syncs: bool = True) -> Iterator[BinaryIO]:
    """Opens an output for a `with` block. If `syncs` is false, the caller must call `sync` on the file later."""
    shown = "standard output" if name == "-" else name
    check_folder(name)
    try:
        with _opened(name, check, syncs) as stream:
            if stream.isatty():
                raise OutputError(
                    "is a terminal, which cannot show a binary picture; redirect it or name a file", shown
                )
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write: {reason_of(error)}", shown) from None
