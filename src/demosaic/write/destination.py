"""Where output goes: standard output, a pipe, or a file that appears only once it is whole."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import BinaryIO

from demosaic.core.errors import OutputError, reason_of

if sys.platform != "win32":
    import fcntl

_PART_NAME = re.compile(r"\.demosaic-[0-9a-f]{16}\.part")
_unfinished: set[str] = set()


def _try_lock(descriptor: int) -> bool:
    """Tells a part that is being written from one that a killed run left. On Windows, being open is the lock."""
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:  # a file system without locks
            pass
    return True


def _new_part(folder: str) -> tuple[str, int]:
    while True:
        path = os.path.join(folder, f".demosaic-{os.urandom(8).hex()}.part")
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666)
        if _try_lock(descriptor) and os.path.exists(path):  # else another run swept it before the lock
            return path, descriptor
        os.close(descriptor)


def is_descriptor(name: str) -> bool:
    """Whether an output is standard output or another file that the shell has opened for us."""
    return name == "-" or name.startswith(("/dev/fd/", "/dev/stdout"))


def sweep(folder: str) -> None:
    """Remove the parts that killed runs left."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if _PART_NAME.fullmatch(entry.name):
                with suppress(OSError), open(entry.path, "r+b") as part:
                    if _try_lock(part.fileno()):
                        if sys.platform == "win32":
                            part.close()
                        os.unlink(entry.path)


# A folder may be large, and many frames may go into it.
_sweep_once = cache(sweep)


def discard_unfinished() -> None:
    """For a process that is about to end without unwinding."""
    for path in list(_unfinished):
        with suppress(OSError):
            os.unlink(path)


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    _sweep_once(os.path.dirname(path))
    part, descriptor = _new_part(os.path.dirname(path))
    _unfinished.add(part)
    lock = None if sys.platform == "win32" else os.dup(descriptor)  # outlives the close, which may be what fails
    try:
        with open(descriptor, "wb") as stream:
            yield stream
        with suppress(OSError):
            os.chmod(part, stat.S_IMODE(os.stat(path).st_mode))
        os.replace(part, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(part)
        raise
    finally:
        _unfinished.discard(part)
        if lock is not None:
            os.close(lock)


def check_folder(name: str) -> None:
    """Fail before the work, rather than after it."""
    folder = os.path.dirname(name) or "."
    if os.path.isdir(name):
        raise OutputError("is a folder; give the name of a file", name)
    if name != "-" and not os.path.isdir(folder):
        raise OutputError("its folder does not exist", name)


@contextmanager
def _opened(name: str) -> Iterator[BinaryIO]:
    if name == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_descriptor(name) or (os.path.exists(name) and not os.path.isfile(name)):
        with open(name, "ab") as stream:
            yield stream
    else:
        with _replacing(os.path.realpath(name)) as stream:
            yield stream


@contextmanager
def open_output(name: str) -> Iterator[BinaryIO]:
    shown = "standard output" if name == "-" else name
    check_folder(name)
    try:
        with _opened(name) as stream:
            if stream.isatty():
                raise OutputError(
                    "is a terminal, which cannot show a binary picture; redirect it or name a file", shown
                )
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write: {reason_of(error)}", shown) from None
