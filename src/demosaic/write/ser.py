"""Writes SER video as planetary stacking programs read it: a header, the frames, and then their timestamps."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from demosaic.core.errors import warn
from demosaic.core.ser_colors import BGR, MONO, PATTERNS, RGB
from demosaic.engine.picture import Picture
from demosaic.write import pages, raw
from demosaic.write.observation import TEXT_KEYWORDS, moment_of, text_of
from demosaic.write.storage import Storage

HEADER = struct.Struct("<14s7i40s40s40s2Q")
_COLOR_IDS = {pattern: color_id for color_id, pattern in PATTERNS.items()}
_TEXT_BYTES = 40
# SER counts time in ticks of 100 nanoseconds since the year 1.
_TICKS_IN_1970 = 621_355_968_000_000_000


def _ticks(nanoseconds: int | None) -> int:
    """Converts nanoseconds since 1970 to SER ticks. Zero stands for an unknown time."""
    return 0 if nanoseconds is None else max(_TICKS_IN_1970 + nanoseconds // 100, 0)


def _color_id(picture: Picture, storage: Storage) -> int:
    if picture.shape[2] == 3:
        return BGR if storage.bgr else RGB
    if picture.pattern in _COLOR_IDS:
        return _COLOR_IDS[picture.pattern]
    if picture.pattern:
        warn(f"SER cannot name the pattern {picture.pattern}, so the video is marked as monochrome")
    return MONO


def _bits(picture: Picture) -> int:
    """Returns the bit depth for the header. 12-bit data in two bytes must say 12, or players would show it dark."""
    most = 8 * picture.dtype.itemsize
    return next((bits for bits in range(most - 7, most) if picture.white == 2**bits - 1), most)


def _header(picture: Picture, count: int, storage: Storage) -> bytes:
    height, width, _ = picture.shape
    metadata, text = picture.metadata, text_of(picture.metadata)
    # Cutting the bytes must not leave half a character.
    lines = [text[key].encode(errors="replace")[:_TEXT_BYTES].decode(errors="ignore").encode() for key in TEXT_KEYWORDS]
    first = moment_of(metadata)
    start = metadata.recording_start or first.utc
    local_start = metadata.recording_start_local or first.local or start
    layout = _color_id(picture, storage), storage.ser_endian_flag, width, height, _bits(picture), count
    return HEADER.pack(b"LUCAM-RECORDER", 0, *layout, *lines, _ticks(local_start), _ticks(start))


def write(stream: BinaryIO, pictures: Iterable[Picture], count: int, storage: Storage) -> None:
    times = []
    for number, picture in pages.with_checked_count(pages.with_same_layout(pictures), count):
        if number == 1:
            stream.write(_header(picture, count, storage))
        raw.write(stream, picture, storage)
        times.append(_ticks(moment_of(picture.metadata).utc))
        # The timestamps are written inside the loop, because a truncated input raises its error after the last frame.
        # They are left out if they are all equal, as in a FITS cube, whose frames all have the time in its header.
        if number == count and all(times) and (count == 1 or len(set(times)) > 1):
            stream.write(np.array(times, "<u8").tobytes())
