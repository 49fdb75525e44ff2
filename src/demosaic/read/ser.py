"""Reads SER video, which planetary cameras record."""

import struct
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.ser_colors import BGR, MONO, PATTERNS, RGB
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read.sequence import evenly_spaced_indices
from demosaic.read.streams import PartialFrameError, check_holds, check_pixels, read_array, read_at, size_of

_HEADER = struct.Struct("<18x6i40s40s40s2Q")
HEADER_BYTES = _HEADER.size
_NO_MOSAIC = dict.fromkeys((RGB, BGR), "is full-colour video already, not a mosaic")
# Times are in ticks of 100 ns from the year 1. The top two bits are flags.
_TICKS_AT_1970, _TICKS_AT_2200, _TICK_BITS, _TIME_BYTES = 621_355_968 * 10**9, 693_937_152 * 10**9, 62, 8
_SAMPLED_ROWS = 96
# How many times smoother the other byte order must be to overrule the header's flag. Data with few distinct levels can
# be smoother by chance, and so needs a larger factor.
_SMOOTHER, _SMOOTHER_WITH_FEW_LEVELS, _FEW_LEVELS = 1.5, 8, 256
# If more than this fraction of the samples exceeds the stated bit depth, hot pixels cannot explain it.
_MOST_BEYOND_DEPTH = 0.001


class _Header(NamedTuple):
    color: int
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
    if header.color != MONO and header.color not in PATTERNS:
        raise InputError(_NO_MOSAIC.get(header.color, f"has the unknown SER colour id {header.color}"))
    check_pixels(header.height, header.width, max_pixels)
    if not 1 <= header.bits <= 16 or header.frame_count < 0:
        raise InputError(f"damaged: its header gives {header.bits} bits and {header.frame_count} frames")
    check_holds(header.frame_bytes, size_of(stream) - HEADER_BYTES)
    return header


def _nanoseconds(ticks: int) -> int | None:
    """Converts SER ticks to nanoseconds since 1970. Returns None for a time that was never set."""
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
    """Returns the number of whole frames, the offset after them and their timestamps, and the error if truncated."""
    held, stated, frame_bytes = size_of(stream) - HEADER_BYTES, header.frame_count, header.frame_bytes
    ends = (HEADER_BYTES + stated * frame_bytes, HEADER_BYTES + stated * (frame_bytes + _TIME_BYTES))
    for end in ends if stated else ():
        if b"-RECORDER" in read_at(stream, end, 14):  # Another file is concatenated here.
            return stated, end, None
    if stated and 0 <= held - stated * frame_bytes < frame_bytes + stated * _TIME_BYTES * bool(
        _time_at(stream, ends[0])
    ):
        return stated, size_of(stream), None
    if stated and held == stated * (frame_bytes + _TIME_BYTES):
        return stated, size_of(stream), None
    # An interrupted capture leaves a frame count that is zero or out of date, so the file's size decides.
    timed, left = divmod(held, frame_bytes + _TIME_BYTES)
    has_times = not left and _time_at(stream, HEADER_BYTES + timed * frame_bytes)
    whole, left = (timed, 0) if has_times else divmod(held, frame_bytes)
    if whole > stated > 0:
        warn(f"holds {counted(whole, 'frame')} where its header gives {stated}; all are read")
    promise = f", of the {stated} that its header promises" if whole < stated else " and a part of the next"
    cut = PartialFrameError(f"cut short: it holds {counted(whole, 'whole frame')}{promise}")
    return whole, size_of(stream), cut if left or whole < stated else None


def _sampled_rows(stream: BinaryIO, header: _Header, count: int, dtype: str) -> NDArray:
    """Returns rows from all over a few frames, since a recording may start dark and its planet may be anywhere."""
    rows = range(0, header.height, header.height // _SAMPLED_ROWS | 1)
    row_bytes = header.width * header.sample_bytes
    starts = (index * header.frame_bytes + row * row_bytes for index in evenly_spaced_indices(count) for row in rows)
    return np.stack([read_array(stream, HEADER_BYTES + start, (header.width,), dtype) for start in starts])


def _roughness(samples: NDArray) -> float:
    return float(np.abs(np.diff(samples[:, ::2].astype(np.float32))).sum())


def _exceeds_depth(samples: NDArray, bits: int) -> bool:
    return bool((samples >> bits != 0).mean() > _MOST_BEYOND_DEPTH)


def _has_depth(samples: NDArray, bits: int) -> bool:
    """Returns whether 16-bit words hold samples of this bit depth, in either their low or their high bits."""
    return not _exceeds_depth(samples, bits) or not (samples % 2 ** (16 - bits)).any()


def _is_swapped(rows: NDArray, header: _Header) -> bool:
    """Returns whether the rows were read in the wrong byte order.

    With their bytes swapped, samples exceed the stated bit depth, and a picture looks like noise.
    """
    swapped = rows.byteswap()
    if (fits := _has_depth(swapped, header.bits)) != _has_depth(rows, header.bits):
        return fits
    # 8-bit data that is shifted up to fill 16 bits would also look smoother with its bytes swapped.
    is_shifted_up = not header.endian_flag and np.ptp(rows & 0xFF) == 0
    if rows.size < 256 or is_shifted_up:
        return False
    factor = _SMOOTHER if np.count_nonzero(np.bincount(rows.ravel())) > _FEW_LEVELS else _SMOOTHER_WITH_FEW_LEVELS
    return factor * _roughness(swapped) < _roughness(rows)


def _sample_type(stream: BinaryIO, header: _Header, count: int, byte_order: str | None) -> str:
    """Returns the dtype of the samples, with its byte order.

    Most programs write a flag of 0 for little-endian, while the specification says 1, so the samples can overrule it.
    """
    if header.sample_bytes == 1:
        return "u1"
    if byte_order:
        return "<u2" if byte_order == "little" else ">u2"
    usual, other = (">u2", "<u2") if header.endian_flag else ("<u2", ">u2")
    return other if _is_swapped(_sampled_rows(stream, header, count, usual), header) else usual


def _white(stream: BinaryIO, header: _Header, count: int, dtype: str) -> int | None:
    """Returns the white level, or None if the samples were shifted or scaled beyond the header's bit depth."""
    if spare_bits := 8 * header.sample_bytes - header.bits:
        rows = _sampled_rows(stream, header, count, dtype)
        is_shifted_up = int(rows.max()) >> header.bits and not (rows % 2**spare_bits).any()
        if is_shifted_up or _exceeds_depth(rows, header.bits):
            return None
    return 2**header.bits - 1


def read(stream: BinaryIO, options: Options) -> Source:
    header = _header(stream, options.max_pixels)
    (count, end, cut), shape, metadata = _extent(stream, header), (header.height, header.width), _metadata(header)
    dtype = _sample_type(stream, header, count, options.byte_order)
    pattern, white = PATTERNS.get(header.color), _white(stream, header, count, dtype)
    times_at = HEADER_BYTES + count * header.frame_bytes

    def frame_at(index: int) -> Frame:
        has_time = not cut and times_at + (index + 1) * _TIME_BYTES <= end
        timestamp = _time_at(stream, times_at + index * _TIME_BYTES) if has_time else None
        timed = replace(metadata, timestamp=timestamp or (None if index else metadata.recording_start))
        samples = read_array(stream, HEADER_BYTES + index * header.frame_bytes, shape, dtype)
        return Frame(samples, pattern, white=white, metadata=timed)

    return Source.of("SER", count, frame_at, end, cut)
