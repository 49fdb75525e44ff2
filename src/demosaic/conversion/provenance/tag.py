"""The provenance tag: a line of text that tells which settings and which input made an output.

It stands inside the file where the format has room, and in an extended attribute where the system has those.

    demosaic 0.3.0 (3-SETTINGS-LENGTH-BYTES-SAMPLES)
    demosaic 0.2.0 (2-SETTINGS-HEAD-REST)
    demosaic 0.1.0 (SETTINGS-HEAD)

All parts are hexadecimal. `checksums.py` explains those of the input, and `legacy.py` those of earlier versions.
"""

import errno
import os
import re
from contextlib import suppress
from typing import NamedTuple

from demosaic.core.version import __version__

SEARCHED_BYTES = 2**17
TAG = re.compile(rb"demosaic \S{1,20} \((?:([23])-)?([0-9a-f]{8})((?:-[0-9a-f]{1,16}){1,3})\)")
_ATTRIBUTE = "user.demosaic"


class ProvenanceTag(NamedTuple):
    """`settings` is 0 for a chart, a simulated mosaic and other pictures that are ours but no conversion."""

    settings: int = 0
    input: tuple[int, ...] = (0, 0, 0)
    version: int = 3

    def __str__(self) -> str:
        return f"demosaic {__version__} (3-{self.settings:08x}-{'-'.join(f'{part:x}' for part in self.input)})"

    @classmethod
    def find(cls, data: bytes) -> "ProvenanceTag | None":
        if not (match := TAG.search(data)):
            return None
        version, parts = int(match[1] or 1), tuple(int(part, 16) for part in match[3][1:].split(b"-"))
        return cls(int(match[2], 16), parts, version) if len(parts) == version else None


class Attribute(NamedTuple):
    """What the extended attribute of an output says.

    `checksum` is of the output's bytes. `is_fresh` says that its size and time are still as we left them.
    """

    tag: ProvenanceTag | None
    checksum: int | None
    is_fresh: bool


def _size_and_time(status: os.stat_result) -> bytes:
    return b"%x:%x" % (status.st_size, status.st_mtime_ns)


def write_attribute(descriptor: int, tag: ProvenanceTag, checksum: int) -> None:
    """Call after the last write."""
    if hasattr(os, "setxattr"):
        with suppress(OSError):
            os.setxattr(descriptor, _ATTRIBUTE, _size_and_time(os.fstat(descriptor)) + f" {checksum:x} {tag}".encode())


def read_attribute(path: str) -> Attribute | None:
    if hasattr(os, "getxattr"):
        with suppress(OSError, ValueError):
            size_and_time, checksum, text = os.getxattr(path, _ATTRIBUTE).split(b" ", 2)
            tag, is_fresh = ProvenanceTag.find(text), size_and_time == _size_and_time(os.stat(path))
            # Version 2 had something else in the checksum's place.
            return Attribute(tag, int(checksum, 16) if tag and tag.version > 2 else None, is_fresh)
    return None


def could_hold_an_attribute(path: str) -> bool:
    if not hasattr(os, "getxattr"):
        return False
    try:
        os.getxattr(path, _ATTRIBUTE)
    except OSError as error:
        return error.errno == errno.ENODATA
    return True
