"""The marks by which we know our outputs: a provenance tag, and a checksum of the output's own bytes.

Both stand inside the file where its format has room, and in an extended attribute where the system has those.
Editors often carry the tag over to a retouched picture, so only the checksum can tell that an output is intact.
"""

import io
import os
import re
import struct
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

from isal.isal_zlib import crc32

from demosaic.conversion.checksums import checksum_of_file, crc_of_next
from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import CFA, Tag, TiffFile
from demosaic.core.version import __version__

_ATTRIBUTE, _HEAD_BYTES = "user.demosaic", 2**17
_TAG = re.compile(rb"demosaic \S{1,20} \(3-([0-9a-f]{8})" + 3 * rb"-([0-9a-f]{1,16})" + rb"\)")
_PNG, _PNG_END, _TIFF = b"\x89PNG", b"\0\0\0\0IEND\xaeB`\x82", b"II"
# This matches the header of a PGM, a grey PNG, a FITS of two axes, an NPY of one channel, or a SER that is not RGB.
_ONE_CHANNEL = (
    rb"(?s)P5|\x89PNG.{21}\0|SIMPLE.{154}NAXIS   = +2 |\x93NUMPY.{4}[^\n]*(BAYERPAT|\(\d+, \d+\))|LUCAM.{13}[^de]"
)
_GREY = 1


class ProvenanceTag(NamedTuple):
    """The checksums of the settings and the input that made an output. `settings` is 0 unless it was a conversion."""

    settings: int = 0
    length: int = 0
    of_bytes: int = 0
    of_samples: int = 0

    @property
    def input_bytes(self) -> tuple[int, int]:
        """The input's length and checksum, as `checksum_of_file` gives them."""
        return self.length, self.of_bytes

    def __str__(self) -> str:
        return "demosaic {} (3-{:08x}-{:x}-{:x}-{:x})".format(__version__, *self)

    @classmethod
    def find(cls, data: bytes) -> "ProvenanceTag | None":
        return cls(*(int(part, 16) for part in match.groups())) if (match := _TAG.search(data)) else None


@lru_cache(maxsize=8)  # Every frame of a video asks the same question.
def has_same_input(tag: ProvenanceTag, earlier: ProvenanceTag, path: str) -> bool:
    """Whether the input of `tag`, at `path`, is that of an earlier tag. It may since have been rated, or have grown."""
    if not (tag.settings and earlier.settings):
        return tag == earlier
    if tag.input_bytes == earlier.input_bytes or tag.of_samples == earlier.of_samples != 0:
        return True
    may_have_grown = bool(path) and 0 < earlier.length < tag.length
    return may_have_grown and checksum_of_file(path, earlier.length) == earlier.input_bytes


def _ending(crc: int, head: bytes) -> bytes:
    """Returns the last bytes of a PNG or TIFF, which hold the checksum. In other formats that follows the tag."""
    if head.startswith(_PNG):
        chunk = b"dmSL%08x" % crc  # The case of these letters tells editors to drop the chunk.
        return struct.pack(">I12sI", 8, chunk, crc32(chunk)) + _PNG_END
    return b"demosaic check: %08x" % crc if head.startswith(_TIFF) else b""


class MarkingWriter:
    """A stand-in for an output's stream, which adds the checksum. The format's writer puts `software` into the file."""

    def __init__(self, stream: BinaryIO, format_name: str, tag: ProvenanceTag | None, is_file: bool) -> None:
        self._goes_back = bool(tag) and format_name not in ("png", "tiff", "dng")
        self.software = f"{tag} 00000000" if self._goes_back else str(tag or "")
        # This function is shown each piece, and may raise to stop the writing.
        self.see: Callable[[memoryview], None] = lambda _data: None
        # A pipe cannot go back to its start, so it gets such a file only once that is whole.
        self._output, self._stream = stream, io.BytesIO() if self._goes_back and not is_file else stream
        self._holds_back = len(_PNG_END) if tag and format_name == "png" else 0  # The checksum goes before that chunk.
        self._crc, self._head, self._held = 0, b"", b""
        self.flush = self._stream.flush

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        self.see(view)
        self._head += view[: _HEAD_BYTES - len(self._head)]
        if len(view) < self._holds_back:  # Some of what is held may still belong to the last chunk.
            view, self._held = memoryview(self._held + view), b""
        end = max(len(view) - self._holds_back, 0)
        for piece in self._held, view[:end]:
            self._crc = crc32(piece, self._crc)
            self._stream.write(piece)
        self._held = bytes(view[end:])
        return memoryview(data).nbytes

    def writelines(self, pieces: Iterable[Any]) -> None:
        for piece in pieces:
            self.write(piece)

    def finish(self) -> None:
        if self._goes_back and (match := _TAG.search(self._head)):
            self._stream.seek(match.end() + 1)
            self._stream.write(b"%08x" % self._crc)
        elif self.software:
            self._stream.write(_ending(self._crc, self._head))
        if isinstance(self._stream, io.BytesIO) and self._stream is not self._output:
            self._output.write(self._stream.getbuffer())
        self._output.flush()

    def set_attribute(self, tag: ProvenanceTag, is_mosaic: bool) -> None:
        with suppress(OSError, AttributeError):  # Only Linux has the call, and not every file system keeps attributes.
            text = f"{_size_and_time(self._stream.fileno())} {self._crc:x} {tag} {'mosaic' if is_mosaic else 'picture'}"
            os.setxattr(self._stream.fileno(), _ATTRIBUTE, text.encode())


def _size_and_time(file: str | int) -> str:
    return f"{(status := os.stat(file)).st_size:x}:{status.st_mtime_ns:x}"


class Existing:
    """A regular file that already exists, with what it says of its origin. An unreadable file has no tag."""

    def __init__(self, path: str) -> None:
        self.path, self.size, self._head, self._attribute = path, os.path.getsize(path), b"", b""
        with suppress(OSError, AttributeError), open(path, "rb") as file:
            self._head = file.read(_HEAD_BYTES)
            self._attribute = os.getxattr(path, _ATTRIBUTE)
        self.inner_tag = ProvenanceTag.find(self._head)
        self.tag = self.inner_tag or ProvenanceTag.find(self._attribute)

    def is_mosaic(self) -> bool:
        """Whether the file is a mosaic. Unless its attribute says otherwise, any file of one channel counts as one."""
        if self._attribute.endswith((b" mosaic", b" picture")):
            return self._attribute.endswith(b" mosaic")
        if self._head.startswith(_TIFF) and self.inner_tag:
            with suppress(InputError), open(self.path, "rb") as file:
                return any(each.integer(Tag.PHOTOMETRIC) in (_GREY, CFA) for each in TiffFile(file).directories())
        return bool(re.match(_ONE_CHANNEL, self._head))

    def is_intact(self) -> bool:
        with open(self.path, "rb") as file:
            if not (match := _TAG.search(self._head)):
                return self._attribute.split()[1:2] == [b"%x" % crc_of_next(file, self.size)]
            if ending := _ending(0, self._head):
                crc = crc_of_next(file, self.size - len(ending))
                return file.read() == _ending(crc, self._head)
            start, end = match.end() + 1, file.seek(match.end() + 9)
            return self._head[start:end] == b"%08x" % crc_of_next(file, self.size, crc32(self._head[:start] + b"0" * 8))

    def seems_intact(self) -> bool:
        """Does what `is_intact` does, but trusts an unchanged size and time, unless a power cut has left only zeros."""
        is_as_left = self._attribute.startswith(f"{_size_and_time(self.path)} ".encode())
        return (is_as_left and any(self._head)) or self.is_intact()
