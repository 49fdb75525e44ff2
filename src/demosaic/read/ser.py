"""SER video, from planetary cameras."""

import struct
from typing import BinaryIO

import numpy as np

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Source
from demosaic.core.pattern import BAYER_NAMES, Pattern
from demosaic.options import Options
from demosaic.read.streams import check_holds, check_pixels, read_array, read_at, size_of

HEADER_BYTES = 178
_MONO, _FIRST_BAYER = 0, 8
_NO_MOSAIC = dict.fromkeys(range(16, 20), "is from a CMY sensor, which is not supported")
_NO_MOSAIC |= dict.fromkeys((100, 101), "is full-colour video already, not a mosaic")


def _roughness(samples: np.ndarray) -> float:
    return float(np.abs(np.diff(samples[:, ::2].astype(np.float32))).sum())


def _byte_order(stream: BinaryIO, flag: int, height: int, width: int) -> str:
    """Programs disagree on what the flag means. Most take 0 as little-endian; a swapped picture looks like noise."""
    usual, other = "><" if flag else "<>"
    rows = read_array(
        stream, HEADER_BYTES + height // 2 * width * 2, (min(height - height // 2, 32), width), usual + "u2"
    )
    if rows.size >= 256 and (rows >> 8).any() and 8 * _roughness(rows.byteswap()) < _roughness(rows):
        warn("its samples are in the other byte order than its header usually means; --byte-order overrules this")
        return other
    return usual


def read(stream: BinaryIO, options: Options) -> Source:
    if size_of(stream) < HEADER_BYTES:
        raise InputError("cut short: the SER header is not whole")
    colour, flag, width, height, bits, count = struct.unpack("<6i", read_at(stream, 18, 24))
    if colour != _MONO and colour - _FIRST_BAYER not in range(4):
        raise InputError(_NO_MOSAIC.get(colour, f"has the unknown SER colour id {colour}"))
    check_pixels(height, width, options.max_pixels)
    if not 1 <= bits <= 16 or count < 0:
        raise InputError(f"damaged: its header gives {bits} bits and {count} frames")
    sample_bytes, held = (bits + 7) // 8, size_of(stream) - HEADER_BYTES
    frame_bytes = height * width * sample_bytes
    count = count or max(held // frame_bytes, 1)  # an interrupted capture never wrote its count
    check_holds(count * frame_bytes, held)
    order = {"little": "<", "big": ">"}.get(options.byte_order or "")
    dtype = "u1" if sample_bytes == 1 else (order or _byte_order(stream, flag, height, width)) + "u2"
    pattern = None if colour == _MONO else Pattern.parse(BAYER_NAMES[colour - _FIRST_BAYER])
    # Some programs state the sensor's depth but shift the samples up to fill their bytes.
    first = read_array(stream, HEADER_BYTES, (height, width), dtype)
    filled = int(first.max()) >= 2**bits and not (first % 2 ** (8 * sample_bytes - bits)).any()

    def frame_at(index: int) -> Frame:
        samples = read_array(stream, HEADER_BYTES + index * frame_bytes, (height, width), dtype)
        return Frame(samples, pattern, white=None if filled else 2**bits - 1)

    return Source.of("SER", count, frame_at)
