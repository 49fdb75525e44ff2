"""The content checksum: a CRC-32 of an output's own bytes, inside it.

Editors often carry the provenance tag over to a retouched picture, so only this can tell that an output is untouched.
A PNG holds it in a private chunk before its last, a TIFF or DNG in unused bytes at its end, and the others as eight
digits after the tag, which count as zeros in the checksum.
"""

import struct
from collections.abc import Iterable
from typing import Any, BinaryIO

from isal.isal_zlib import crc32

from demosaic.conversion.provenance.checksums import crc_of_next
from demosaic.conversion.provenance.tag import SEARCHED_BYTES, TAG, ProvenanceTag

_AT_THE_END = ("png", "tiff", "dng")
PNG_SIGNATURE, PNG_END = b"\x89PNG\r\n\x1a\n", b"\0\0\0\0IEND\xaeB`\x82"
TIFF_SIGNATURE, TIFF_LABEL = b"II", b"demosaic check: "
_PNG_CHUNK = b"dmSL"  # by the case of its letters: optional, private, and to be dropped by editors
_NO_DIGITS = b"0" * 8


def _ending(crc: int, is_png: bool) -> bytes:
    digits = b"%08x" % crc
    if not is_png:
        return TIFF_LABEL + digits
    return struct.pack(">I4s8sI", len(digits), _PNG_CHUNK, digits, crc32(_PNG_CHUNK + digits)) + PNG_END


def _place_of_digits(head: bytes) -> int | None:
    match = TAG.search(head)
    return match.end() + 1 if match else None


class ChecksumWriter:
    """Stands in for `stream` while a file is written. The writer puts `software` into it, and then comes `finish`.

    Without a `tag` nothing is added to the file, and only `crc` is kept.
    """

    def __init__(self, stream: BinaryIO, format_name: str, tag: ProvenanceTag | None, can_go_back: bool) -> None:
        self._stream, self.crc, self._head = stream, 0, b""
        self._is_png, self._at_the_end = format_name == "png", format_name in _AT_THE_END
        self._can_go_back = can_go_back
        # What cannot go out yet: a PNG's last chunk, or all of a file whose start will change and is bound for a pipe.
        self._held = bytearray()
        self.software = "" if not tag else str(tag) if self._at_the_end else f"{tag} {_NO_DIGITS.decode()}"

    def _pass_on(self, data: bytes | bytearray | memoryview) -> None:
        self.crc = crc32(data, self.crc)
        self._stream.write(data)

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        if not self.software:
            self._pass_on(view)
        elif self._is_png:
            body, tail = view[: -len(PNG_END)], view[-len(PNG_END) :]
            if body:
                self._pass_on(self._held)
                self._pass_on(body)
                self._held.clear()
            self._held += tail
        elif self._at_the_end or self._can_go_back:
            self._head += view[: SEARCHED_BYTES - len(self._head)]
            self._pass_on(view)
        else:
            self._held += view
        return len(view)

    def writelines(self, pieces: Iterable[Any]) -> None:
        for piece in pieces:
            self.write(piece)

    def flush(self) -> None:
        self._stream.flush()

    def finish(self) -> None:
        if not self.software:
            return
        if self._at_the_end:
            self._pass_on(self._held[: -len(PNG_END)])
            self._stream.write(_ending(self.crc, self._is_png))
        elif not self._can_go_back:
            if place := _place_of_digits(bytes(self._held[:SEARCHED_BYTES])):
                self._held[place : place + len(_NO_DIGITS)] = b"%08x" % crc32(self._held)
            self._stream.write(self._held)
        elif place := _place_of_digits(self._head):
            self._stream.seek(place)
            self._stream.write(b"%08x" % self.crc)


def matches_its_checksum(file: BinaryIO, head: bytes, size: int) -> bool:
    """Whether a file with a tag of version 2 or later in `head`, its first bytes, is as it was written."""
    if head.startswith((PNG_SIGNATURE, TIFF_SIGNATURE)):
        is_png = head.startswith(PNG_SIGNATURE)
        file.seek(0)
        crc = crc_of_next(file, size - len(_ending(0, is_png)))
        return file.read() == _ending(crc, is_png)
    place = _place_of_digits(head) or 0
    end = file.seek(place + len(_NO_DIGITS))
    return head[place:end] == b"%08x" % crc_of_next(file, max(size - end, 0), crc32(head[:place] + _NO_DIGITS))
