"""Reads several concatenated files, as `cat` sends them down a pipe, as one sequence of frames."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.tiff_tags import TiffFile
from demosaic.read.kinds import CAMERA_RAW, kind_of
from demosaic.read.streams import PartialFrameError, part_of, read_at, size_of
from demosaic.read.tiff_layout import pieces_of

# These formats may have more bytes after their last known one, so the start of the next file must be searched for.
_OPEN_ENDED = (CAMERA_RAW, "DNG", "TIFF")
_START = re.compile(
    rb"II[*+]\0|MM\0[*+]|IIR[OS]\x08\0\0\0|MMOR\0\0\0\x08|IIU\0[\x08\x18]\0\0\0|FUJIFILMCCD|\0\0\0.ftypcrx |"
    rb"\0MRM....\0PRD|II\x1a\0\0\0HEAPCCDR|IIII.waR",
    re.DOTALL,
)
_PIECE, _OVERLAP = 2**19, 16
_MOST_FALSE_STARTS = 64


def _possible_starts(stream: BinaryIO, position: int) -> Iterator[int]:
    """Yields the offsets from `position` on at which another file may begin.

    The first chunk is searched for any signature. For speed, the rest is searched only for the first file's signature.
    """
    pattern = _START
    while piece := read_at(stream, position, _PIECE + _OVERLAP):
        yield from (position + match.start() for match in pattern.finditer(piece) if match.start() < _PIECE)
        position, pattern = position + _PIECE, re.compile(re.escape(read_at(stream, 0, 8)))


def _kind_at(stream: BinaryIO, start: int) -> str | None:
    rest = part_of(stream, start, size_of(stream))
    with suppress(InputError):
        kind = kind_of(rest)
        # A preview's EXIF block has a TIFF signature too, but holds no picture.
        return kind if kind != "TIFF" or len(pieces_of(TiffFile(rest).first)[0]) else None
    return None


def _next_start(stream: BinaryIO, source: Source, end: int) -> int | None:
    """Returns the offset at which another file begins, at or after `end`, or None."""
    if end >= size_of(stream):
        return None
    if source.kind not in _OPEN_ENDED:
        return end if _kind_at(stream, end) else None
    wanted = _OPEN_ENDED if source.kind == "TIFF" else (CAMERA_RAW, "DNG")
    starts = islice(_possible_starts(stream, end), _MOST_FALSE_STARTS)
    return next((start for start in starts if _kind_at(stream, start) in wanted), None)


def read_joined(stream: BinaryIO, read_one: Callable[[BinaryIO], Source]) -> Source:
    """Returns one source with the frames of all the files in a stream. `read_one` opens a stream's first file."""
    first = source = read_one(stream)
    start, size, failure = 0, size_of(stream), None
    parts: list[tuple[int, int, int]] = []
    while source.end and (following := _next_start(stream, source, start + source.end)):
        parts.append((start, following, source.count or 0))
        start = following
        try:
            source = read_one(part_of(stream, start, size))
        except InputError as error:
            failure = PartialFrameError(f"the file joined on at byte {start:,}: {error.cause}")
            break
    if not parts:
        return first
    if not failure:
        parts.append((start, size, source.count or 0))

    def frames(skipped: int) -> Iterator[Frame]:
        for start, end, count in parts:
            if skipped < count:
                yield from read_one(part_of(stream, start, end)).frames(max(skipped, 0))
            skipped -= count
        if failure:
            raise failure

    return Source(first.kind, sum(count for _, _, count in parts), frames)
