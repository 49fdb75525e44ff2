"""A note beside an output, in an extended attribute, where the system has those. Nothing depends on its survival.

It lets us know a file whose format has no room for a stamp, and spares a batch the reading of its finished outputs.
"""

import errno
import os
from contextlib import suppress
from typing import NamedTuple

from demosaic.conversion.checksums import checksum_of_text
from demosaic.conversion.stamp import Stamp

_ATTRIBUTE = "user.demosaic"


class Note(NamedTuple):
    """`origin` stands for the place of the input. `is_fresh` says that the file was not written to since."""

    stamp: Stamp | None
    origin: str
    is_fresh: bool


def origin_of(input_name: str) -> str:
    return checksum_of_text(os.path.realpath(input_name))


def _state(status: os.stat_result) -> bytes:
    return b"%x:%x" % (status.st_size, status.st_mtime_ns)


def leave_note(descriptor: int, stamp: Stamp | None, origin: str) -> None:
    """Call after the last write."""
    if hasattr(os, "setxattr"):
        with suppress(OSError):
            text = f" {origin} {stamp or ''}"
            os.setxattr(descriptor, _ATTRIBUTE, _state(os.fstat(descriptor)) + text.encode())


def read_note(path: str) -> Note | None:
    if hasattr(os, "getxattr"):
        with suppress(OSError, ValueError):
            state, origin, stamp = os.getxattr(path, _ATTRIBUTE).split(b" ", 2)
            return Note(Stamp.find(stamp), origin.decode(), state == _state(os.stat(path)))
    return None


def could_hold_a_note(path: str) -> bool:
    if not hasattr(os, "getxattr"):
        return False
    try:
        os.getxattr(path, _ATTRIBUTE)
    except OSError as error:
        return error.errno == errno.ENODATA
    return True
