"""A DNG's opcode lists. Gain maps are kept, and every other opcode is named in a warning."""

import struct
from collections.abc import Iterator

import numpy as np

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import GainMap
from demosaic.core.geometry import Region
from demosaic.core.tiff_tags import Directory, Tag

_NAMES = dict(
    enumerate(
        (
            "WarpRectilinear WarpFisheye FixVignetteRadial FixBadPixelsConstant FixBadPixelsList TrimBounds MapTable "
            "MapPolynomial GainMap DeltaPerRow DeltaPerColumn ScalePerRow ScalePerColumn WarpRectilinear2"
        ).split(),
        1,
    )
)
_GAIN_MAP = 9
_OPCODE = struct.Struct(">4I")
_GAIN_MAP_HEAD = struct.Struct(">10I4dI")
_MOST_GAIN_MAPS = 64


def _opcodes(data: bytes) -> Iterator[tuple[int, bytes]]:
    position = 4
    for _ in range(int.from_bytes(data[:4], "big")):
        start = position + _OPCODE.size
        if start > len(data):
            raise InputError("damaged: an opcode list is cut short")
        code, _, _, length = _OPCODE.unpack_from(data, position)
        position = start + length
        yield code, data[start:position]


def parse_gain_map(data: bytes, shape: tuple[int, int], per_channel: bool) -> GainMap:
    """Before demosaicking there is one plane, which is every site; after it, the planes are the channels."""
    damaged = InputError("damaged: a GainMap's size and contents do not agree")
    if len(data) < _GAIN_MAP_HEAD.size:
        raise damaged
    top, left, bottom, right, plane, planes, *rest = _GAIN_MAP_HEAD.unpack_from(data)
    pitch, points, spacing, origin, map_planes = rest[0:2], rest[2:4], rest[4:6], rest[6:8], rest[8]
    count = points[0] * points[1] * map_planes
    if count == 0 or 0 in pitch or len(data) != _GAIN_MAP_HEAD.size + 4 * count:
        raise damaged
    stored = np.frombuffer(data, ">f4", offset=_GAIN_MAP_HEAD.size).reshape(*points, map_planes)
    spacing = [step if length > 1 else 1.0 for step, length in zip(spacing, points, strict=True)]
    if not ((stored >= 0) & (stored < 1e3)).all() or not all(1e-9 < step < 1e9 for step in spacing):
        raise damaged
    if not all(abs(start) < 1e9 for start in origin):
        raise damaged
    gains = np.ones((*points, 3), np.float32)
    for channel in range(3):
        if 0 <= (index := channel * per_channel - plane) < planes:
            gains[..., channel] = stored[..., min(index, map_planes - 1)]
    # An empty area stands for the whole picture.
    area = Region(top, left, bottom - top, right - left) if bottom > top and right > left else Region(0, 0, *shape)
    return GainMap(shape, area, (pitch[0], pitch[1]), (spacing[0], spacing[1]), (origin[0], origin[1]), gains)


def read_gain_maps(raw: Directory, active: Region) -> tuple[GainMap, ...]:
    """Those of lists 2 and 3, which work on linear values within the active area."""
    maps, skipped = [], []
    for number, tag in enumerate(Tag.OPCODE_LISTS, 1):
        for code, data in _opcodes(raw.field(tag).data) if tag in raw else ():
            if code == _GAIN_MAP and number > 1:
                maps.append(parse_gain_map(data, (active.height, active.width), per_channel=number == 3))
            else:
                skipped.append(f"{_NAMES.get(code, f'opcode {code}')} (list {number})")
    if len(maps) > _MOST_GAIN_MAPS:
        raise InputError(f"has {len(maps)} gain maps, more than the limit of {_MOST_GAIN_MAPS}")
    if skipped:
        warn(f"DNG opcodes not applied: {', '.join(list(dict.fromkeys(skipped))[:16])}")
    return tuple(maps)
