"""SER video, from planetary cameras."""

import struct
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.pattern import BAYER_NAMES, Pattern
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read.streams import PartialFrameError, check_holds, check_pixels, read_array, read_at, size_of

_HEADER = struct.Struct("<18x6i40s40s40s2Q")
HEADER_BYTES = _HEADER.size
_MONO = 0
_PATTERNS = dict(enumerate(BAYER_NAMES, 8)) | dict(enumerate(("CY/YM", "YC/MY", "YM/CY", "MY/YC"), 16))
_NO_MOSAIC = dict.fromkeys((100, 101), "is full-colour video already, not a mosaic")
# Times are in ticks of 100 ns from the year 1. The top two bits are flags.
_TICKS_AT_1970, _TICKS_AT_2200, _TICK_BITS, _TIME_BYTES = 621_355_968 * 10**9, 693_937_152 * 10**9, 62, 8
_FRAMES_LOOKED_AT, _ROWS_LOOKED_AT = 5, 32


class _Header(NamedTuple):
    colour: int
    endian_flag: int
    width: int
    height: int
    bits: int
    frame_count: int
    observer: bytes
    instrument: bytes
    telescope: bytes
    local_ticks: int
    utc_ticks: int

    @property
    def sample_bytes(self) -> int:
        return (self.bits + 7) // 8

    @property
    def frame_bytes(self) -> int:
        return self.height * self.width * self.sample_bytes


def _header(stream: BinaryIO, max_pixels: int) -> _Header:
    if size_of(stream) < HEADER_BYTES:
        raise InputError("cut short: the SER header is not whole")
    header = _Header(*_HEADER.unpack(read_at(stream, 0, HEADER_BYTES)))
    if header.colour != _MONO and header.colour not in _PATTERNS:
        raise InputError(_NO_MOSAIC.get(header.colour, f"has the unknown SER colour id {header.colour}"))
    check_pixels(header.height, header.width, max_pixels)
    if not 1 <= header.bits <= 16 or header.frame_count < 0:
        raise InputError(f"damaged: its header gives {header.bits} bits and {header.frame_count} frames")
    check_holds(header.frame_bytes, size_of(stream) - HEADER_BYTES)
    return header


def _nanoseconds(ticks: int) -> int | None:
    """Since 1970. None for a time that was never set."""
    ticks %= 2**_TICK_BITS
    return (ticks - _TICKS_AT_1970) * 100 if _TICKS_AT_1970 < ticks < _TICKS_AT_2200 else None


def _time_at(stream: BinaryIO, offset: int) -> int | None:
    return _nanoseconds(int.from_bytes(read_at(stream, offset, _TIME_BYTES), "little"))


def _metadata(header: _Header) -> Metadata:
    text = {}
    for key in ("observer", "instrument", "telescope"):
        stored = getattr(header, key).partition(b"\0")[0].strip()
        try:
            text[key] = stored.decode()
        except UnicodeDecodeError:
            text[key] = stored.decode("cp1252", "replace")
    return Metadata(
        recording_start=_nanoseconds(header.utc_ticks),
        recording_start_local=_nanoseconds(header.local_ticks),
        text={key: value for key, value in text.items() if value},
    )


def _extent(stream: BinaryIO, header: _Header) -> tuple[int, int, InputError | None]:
    """How many whole frames there are, the byte at which they and their times end, and the error for a cut file."""
    held, stated, frame_bytes = size_of(stream) - HEADER_BYTES, header.frame_count, header.frame_bytes
    ends = (HEADER_BYTES + stated * frame_bytes, HEADER_BYTES + stated * (frame_bytes + _TIME_BYTES))
    for end in ends if stated else ():
        if b"-RECORDER" in read_at(stream, end, 14):  # another file is joined on
            return stated, end, None
    if stated and 0 <= held - stated * frame_bytes < frame_bytes + stated * _TIME_BYTES * bool(
        _time_at(stream, ends[0])
    ):
        return stated, size_of(stream), None
    if stated and held == stated * (frame_bytes + _TIME_BYTES):
        return stated, size_of(stream), None
    # An interrupted capture never wrote its count, or not its last one.
    timed, left = divmod(held, frame_bytes + _TIME_BYTES)
    has_times = not left and _time_at(stream, HEADER_BYTES + timed * frame_bytes)
    whole, left = (timed, 0) if has_times else divmod(held, frame_bytes)
    if whole > stated > 0:
        warn(f"holds {counted(whole, 'frame')} where its header gives {stated}; all are read")
    promise = f", of the {stated} that its header promises" if whole < stated else " and a part of the next"
    cut = PartialFrameError(f"cut short: it holds {counted(whole, 'whole frame')}{promise}")
    return whole, size_of(stream), cut if left or whole < stated else None


def _some_rows(stream: BinaryIO, header: _Header, count: int, dtype: str) -> NDArray:
    """The middle rows of a few frames. One frame is not enough to judge by, since a recording may start dark."""
    top = max(header.height - _ROWS_LOOKED_AT, 0) // 2
    shape = min(header.height, _ROWS_LOOKED_AT), header.width
    start = HEADER_BYTES + top * header.width * header.sample_bytes
    indices = {(count - 1) * step // (_FRAMES_LOOKED_AT - 1) for step in range(_FRAMES_LOOKED_AT)}
    return np.vstack([read_array(stream, start + index * header.frame_bytes, shape, dtype) for index in indices])


def _roughness(samples: NDArray) -> float:
    return float(np.abs(np.diff(samples[:, ::2].astype(np.float32))).sum())


def _byte_order(stream: BinaryIO, header: _Header, count: int) -> str:
    """Programs disagree on what the flag means. Most take 0 as little-endian; a swapped picture looks like noise."""
    usual, other = "><" if header.endian_flag else "<>"
    rows = _some_rows(stream, header, count, usual + "u2")
    # Eight bits that are shifted up to fill 16 would be smoother the other way round too.
    is_shifted_up = not header.endian_flag and not (rows & 0xFF).any()
    is_rougher = rows.size >= 256 and (rows >> 8).any() and 8 * _roughness(rows.byteswap()) < _roughness(rows)
    if is_rougher and not is_shifted_up:
        warn("its samples are in the other byte order than its header usually means; --byte-order overrules this")
        return other
    return usual


def read(stream: BinaryIO, options: Options) -> Source:
    header = _header(stream, options.max_pixels)
    (count, end, cut), shape, metadata = _extent(stream, header), (header.height, header.width), _metadata(header)
    order = {"little": "<", "big": ">"}.get(options.byte_order or "")
    dtype = "u1" if header.sample_bytes == 1 else (order or _byte_order(stream, header, count)) + "u2"
    pattern = None if header.colour == _MONO else Pattern.parse(_PATTERNS[header.colour])
    white: int | None = 2**header.bits - 1
    # Some programs state the sensor's depth but shift the samples up to fill their bytes.
    if spare_bits := 8 * header.sample_bytes - header.bits:
        seen = (read_array(stream, HEADER_BYTES, shape, dtype), _some_rows(stream, header, count, dtype))
        used_bits = int(np.bitwise_or.reduce(seen[0], None) | np.bitwise_or.reduce(seen[1], None))
        white = None if used_bits >> header.bits and not used_bits % 2**spare_bits else white
    times_at = HEADER_BYTES + count * header.frame_bytes

    def frame_at(index: int) -> Frame:
        has_time = not cut and times_at + (index + 1) * _TIME_BYTES <= end
        timestamp = _time_at(stream, times_at + index * _TIME_BYTES) if has_time else None
        timed = replace(metadata, timestamp=timestamp or (None if index else metadata.recording_start))
        samples = read_array(stream, HEADER_BYTES + index * header.frame_bytes, shape, dtype)
        return Frame(samples, pattern, white=white, metadata=timed)

    return Source.of("SER", count, frame_at, end, cut)
