"""States the colour space in the header of a JPEG XL codestream (ISO/IEC 18181-1).

imagecodecs labels every 8-bit picture as sRGB and every other as linear sRGB. The header ends on a byte boundary, so it
can be replaced without touching the compressed picture. Its fields are packed from the lowest bit of each byte up.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from demosaic.core.spaces import SPACES, SRGB, Chromaticity, ColorSpace

# A field is a value and its number of bits.
_Field = tuple[int, int]
# A number begins with two bits that choose one of four codings. Each coding is an offset and a number of bits to add.
_Codings = tuple[tuple[int, int], ...]
_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_INTEGER_BITS = (8, 0), (10, 0), (12, 0), (1, 6)
_FLOAT_BITS = (32, 0), (16, 0), (24, 0), (1, 6)
_COORDINATE = (0, 19), (2**19, 19), (2**20, 20), (2**21, 21)
_YES, _NO, _NONE = (1, 1), (0, 1), (0, 2)

_RGB, _GREY, _D65, _CUSTOM, _LINEAR, _SRGB_CURVE, _RELATIVE_INTENT = 0, 1, 1, 2, 8, 13, 1
_PRIMARIES = {SRGB.primaries: 1, None: 1, SPACES["rec2020-linear"].primaries: 9, SPACES["display-p3"].primaries: 11}
_SIGNATURE_BITS, _LONGEST_HEADER_BYTES = 16, 64


class _Reader:
    """A reader of the fields at the start of a codestream. `position` counts bits."""

    def __init__(self, codestream: bytes) -> None:
        self._value, self.position = int.from_bytes(codestream[:_LONGEST_HEADER_BYTES], "little"), _SIGNATURE_BITS

    def bits(self, count: int = 1) -> int:
        self.position += count
        return self.so_far()[0] >> self.position - count

    def number(self, codings: _Codings) -> int:
        offset, count = codings[self.bits(2)]
        return offset + self.bits(count)

    def so_far(self) -> _Field:
        return self._value % 2**self.position, self.position


def _skip_size(reader: _Reader) -> None:
    is_small = reader.bits()
    _height = reader.bits(5) if is_small else reader.number(_SIDE)
    if not reader.bits(3):  # No usual aspect ratio gives the width.
        _width = reader.bits(5) if is_small else reader.number(_SIDE)


def _read_channels(reader: _Reader) -> int:
    """Reads a ColourEncoding of standard values, and returns whether it is for RGB or for grey."""
    if reader.bits():  # All is at its default.
        return _RGB
    has_profile, channels, _white = reader.bits(), reader.number(_ENUM), reader.number(_ENUM)
    _primaries = reader.number(_ENUM) if channels == _RGB else None
    has_gamma, _transfer, _intent = reader.bits(), reader.number(_ENUM), reader.number(_ENUM)
    assert not (has_profile or has_gamma)
    return channels


def _read_metadata(reader: _Reader) -> tuple[int, int, int]:
    """Reads ImageMetadata. Returns whether 16-bit buffers suffice, whether the colours are XYB, and the channels."""
    if reader.bits():  # All is at its default.
        return True, True, _RGB
    has_extra_fields, is_float = reader.bits(), reader.bits()
    _depth = (reader.number(_FLOAT_BITS), reader.bits(4)) if is_float else reader.number(_INTEGER_BITS)
    fits_16_bits, extra_channels, is_xyb = reader.bits(), reader.bits(2), reader.bits()
    channels, extensions = _read_channels(reader), reader.bits(2)
    assert not (has_extra_fields or extra_channels or extensions)
    return fits_16_bits, is_xyb, channels


def _number(value: int, codings: _Codings) -> _Field:
    choice = next(index for index, (offset, count) in enumerate(codings) if 0 <= value - offset < 2**count)
    offset, count = codings[choice]
    return choice | (value - offset) << 2, 2 + count


def _custom(*points: Chromaticity) -> Iterator[_Field]:
    yield _number(_CUSTOM, _ENUM)
    for coordinate in chain(*points):
        yield _number(2 * round(coordinate * 1e6), _COORDINATE)  # The lowest bit would be a minus sign.


def _color_encoding(space: ColorSpace, channels: int) -> Iterator[_Field]:
    yield from (_NO, _NO, _number(channels, _ENUM))  # It is not the default, and has no ICC profile.
    yield from [_number(_D65, _ENUM)] if space.white == SRGB.white else _custom(space.white)
    if channels == _RGB:
        known = _PRIMARIES.get(space.primaries)
        yield from [_number(known, _ENUM)] if known else _custom(*space.primaries or ())
    if space.transfer.is_linear or space.transfer == SRGB.transfer:
        yield from (_NO, _number(_LINEAR if space.transfer.is_linear else _SRGB_CURVE, _ENUM))
    else:
        yield from (_YES, (round(1e7 / space.transfer.gamma), 24))
    yield _number(_RELATIVE_INTENT, _ENUM)


def _depth(dtype: np.dtype) -> list[_Field]:
    if dtype.kind == "f":
        return [_YES, _number(8 * dtype.itemsize, _FLOAT_BITS), (np.finfo(dtype).nexp - 1, 4)]
    return [_NO, _number(8 * dtype.itemsize, _INTEGER_BITS)]


def _packed(fields: list[_Field]) -> bytes:
    packed = length = 0
    for value, count in fields:
        packed, length = packed | value << length, length + count
    return packed.to_bytes(-(-length // 8), "little")


def with_color_space(codestream: bytes, space: ColorSpace, dtype: np.dtype) -> bytes:
    """Returns a codestream from imagecodecs with a header that names this colour space and type of sample."""
    reader = _Reader(codestream)
    _skip_size(reader)
    signature_and_size = reader.so_far()
    fits_16_bits, is_xyb, channels = _read_metadata(reader)
    has_default_transforms = reader.bits()
    assert has_default_transforms
    # The fields follow the order in which `_read_metadata` reads them.
    metadata = [
        _NO,
        _NO,
        *_depth(dtype),
        (fits_16_bits, 1),
        _NONE,
        (is_xyb, 1),
        *_color_encoding(space, channels),
        _NONE,
    ]
    return _packed([signature_and_size, *metadata, _YES]) + codestream[-(-reader.position // 8) :]
