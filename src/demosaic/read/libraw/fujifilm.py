"""Reads how far a Fujifilm camera has deliberately underexposed a raw, which LibRaw does not compensate for."""

import math
import re
import struct
from contextlib import suppress
from typing import BinaryIO

from demosaic.read.streams import read_at

_RAW_EXPOSURE_BIAS = 0x9650
_MAX_STOPS, _SEARCHED_BYTES = 4, 2**16
# This matches the maker note's entry for DevelopmentDynamicRange or AutoDynamicRange, whose value is in percent.
_DYNAMIC_RANGE = re.compile(rb"[\x03\x0b]\x14\x03\0\x01\0\0\0(..)", re.DOTALL)


def _exposure_bias(stream: BinaryIO) -> float | None:
    with suppress(struct.error, ZeroDivisionError):
        offset, length = struct.unpack(">2I", read_at(stream, 92, 8))
        records, position = read_at(stream, offset, min(length, _SEARCHED_BYTES)), 4
        while position < len(records):
            tag, size = struct.unpack_from(">2H", records, position)
            if tag == _RAW_EXPOSURE_BIAS:
                numerator, denominator = struct.unpack_from(">2h", records, position + 4)
                return numerator / denominator
            position += 4 + size
    return None


def underexposure(stream: BinaryIO, maker_note: bytes) -> int:
    """Returns a RAF's underexposure in whole stops: 1 at DR200 and 2 at DR400.

    The fraction of a stop that is common to all settings is left out.
    """
    if (bias := _exposure_bias(stream)) is None:
        percent = _DYNAMIC_RANGE.search(maker_note)
        bias = -math.log2(max(int.from_bytes(percent[1], "little"), 100) / 100) if percent else 0
    return min(max(math.floor(-bias), 0), _MAX_STOPS)
