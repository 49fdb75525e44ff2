"""Parses a DNG's opcode lists: corrections that its writer leaves to the reader.

List 1 acts on the stored samples, list 2 on linear values in the active area, and list 3 on the demosaicked picture.
"""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import GainMap, Opcode, Vignette, Warp
from demosaic.core.geometry import Region
from demosaic.core.lens import radial_scales
from demosaic.core.tiff_tags import Directory, Tag


class Code(IntEnum):
    """The opcode IDs. They are spelled as in the specification, because messages name them."""

    WarpRectilinear = 1
    WarpFisheye = 2
    FixVignetteRadial = 3
    FixBadPixelsConstant = 4
    FixBadPixelsList = 5
    TrimBounds = 6
    MapTable = 7
    MapPolynomial = 8
    GainMap = 9
    DeltaPerRow = 10
    DeltaPerColumn = 11
    ScalePerRow = 12
    ScalePerColumn = 13
    WarpRectilinear2 = 14


KNOWN = frozenset(Code)
# For each kind of warp: the powers of its radial coefficients, and its count of numbers for each plane. The radial
# coefficients come first, then two tangential ones, then the smallest and largest valid radius, if present.
_WARP_LAYOUTS = {
    Code.WarpRectilinear: (range(0, 7, 2), 6),
    Code.WarpFisheye: (range(1, 8, 2), 4),
    Code.WarpRectilinear2: (range(15), 19),
}
WARPS = frozenset(_WARP_LAYOUTS)
SHADING = frozenset({Code.GainMap, Code.FixVignetteRadial})
# No real lens needs a stronger correction than this, and the cost of a warp grows with its strength.
_LARGEST_SCALE, _LARGEST_TANGENTIAL = 3, 0.2
_HEAD = struct.Struct(">4I")
_GAIN_MAP_HEAD = struct.Struct(">10I4dI")
_MOST_OPCODES = 64


def name_of(opcode: Opcode) -> str:
    name = Code(opcode.code).name if opcode.code in KNOWN else f"opcode {opcode.code}"
    return f"{name} (list {opcode.list_number})"


def names_of(opcodes: Sequence[Opcode]) -> str:
    return ", ".join(list(dict.fromkeys(map(name_of, opcodes)))[:16])


def damaged(opcode: Opcode) -> InputError:
    return InputError(f"damaged: the size and contents of a {name_of(opcode)} do not agree")


def _unsupported(opcode: Opcode) -> InputError:
    remedy = "; --lens none leaves it out" if opcode.code in WARPS else ""
    return InputError(f"cannot be developed without {name_of(opcode)}, which is not supported{remedy}")


def _entries(data: bytes, list_number: int) -> Iterator[Opcode]:
    position = 4
    for _ in range(int.from_bytes(data[:4], "big")):
        start = position + _HEAD.size
        if start > len(data):
            raise InputError("damaged: an opcode list is cut short")
        code, version, flags, length = _HEAD.unpack_from(data, position)
        position = start + length
        yield Opcode(list_number, code, version, flags, data[start:position])


def _changes_stored_samples(opcode: Opcode) -> bool:
    return opcode.list_number == 1 and opcode.code in KNOWN - WARPS


def read_opcodes(raw: Directory, corrects_lens: bool) -> tuple[list[Opcode], list[Opcode], list[Opcode]]:
    """Returns the opcodes to apply to the stored samples, those to apply later, and those of the lens to leave out.

    Each list is in its stored order.
    """
    lists = ((raw.field(tag).data, number) for number, tag in enumerate(Tag.OPCODE_LISTS, 1) if tag in raw)
    every = [opcode for data, number in lists for opcode in _entries(data, number)]
    if len(every) > _MOST_OPCODES:
        raise InputError(f"has {len(every)} opcodes, more than the limit of {_MOST_OPCODES}")
    for opcode in every:
        if opcode.code not in KNOWN and not opcode.is_optional:
            raise _unsupported(opcode)
    omitted = [] if corrects_lens else [each for each in every if each.code in WARPS | SHADING]
    kept = [each for each in every if each not in omitted]
    first = list(filter(_changes_stored_samples, kept))
    return first, [each for each in kept if each not in first], omitted


def area_of(top: int, left: int, bottom: int, right: int, shape: tuple[int, int]) -> Region:
    """Returns an opcode's area as a region. An empty area stands for the whole picture."""
    return Region(top, left, bottom - top, right - left) if bottom > top and right > left else Region(0, 0, *shape)


def planes_seen_by(opcode: Opcode, planes: Sequence[int]) -> Sequence[int]:
    """Returns the opcode's plane numbers for red, green and blue. Before demosaicking, every site is in plane 0."""
    return planes if opcode.list_number == 3 else (0, 0, 0)


def parse_gain_map(opcode: Opcode, shape: tuple[int, int], planes: Sequence[int] = (0, 1, 2)) -> GainMap:
    data = opcode.parameters
    if len(data) < _GAIN_MAP_HEAD.size:
        raise damaged(opcode)
    top, left, bottom, right, first_plane, plane_count, *rest = _GAIN_MAP_HEAD.unpack_from(data)
    pitch, points, spacing, origin, map_planes = rest[0:2], rest[2:4], rest[4:6], rest[6:8], rest[8]
    count = points[0] * points[1] * map_planes
    if count == 0 or 0 in pitch or len(data) != _GAIN_MAP_HEAD.size + 4 * count:
        raise damaged(opcode)
    stored = np.frombuffer(data, ">f4", offset=_GAIN_MAP_HEAD.size).reshape(*points, map_planes)
    spacing = [step if length > 1 else 1.0 for step, length in zip(spacing, points, strict=True)]
    if not ((stored >= 0) & (stored < 1e3)).all() or not all(1e-9 < step < 1e9 for step in spacing):
        raise damaged(opcode)
    if not all(abs(start) < 1e9 for start in origin):
        raise damaged(opcode)
    gains = np.ones((*points, 3), np.float32)
    for channel, plane in enumerate(planes_seen_by(opcode, planes)):
        if 0 <= plane - first_plane < plane_count:
            gains[..., channel] = stored[..., min(plane - first_plane, map_planes - 1)]
    area = area_of(top, left, bottom, right, shape)
    return GainMap(shape, area, (pitch[0], pitch[1]), (spacing[0], spacing[1]), (origin[0], origin[1]), gains)


def _lens_numbers(opcode: Opcode, count: int, before: int = 0, after: int = 0) -> tuple[NDArray, tuple[float, float]]:
    """Returns a lens opcode's `count` coefficients, and its optical centre as (down, across).

    `before` and `after` are the numbers of other bytes on either side of those.
    """
    if len(opcode.parameters) != before + 8 * (count + 2) + after:
        raise damaged(opcode)
    numbers = np.frombuffer(opcode.parameters, ">f8", count + 2, before).astype(np.float64)
    if not (np.abs(numbers[:count]) < 1e9).all() or not (np.abs(numbers[count:]) < 1e4).all():
        raise damaged(opcode)
    return numbers[:count], (float(numbers[-1]), float(numbers[-2]))


def _describes_a_lens(warp: Warp) -> bool:
    with np.errstate(all="ignore"):
        scales = np.array([radial_scales(warp, channel, np.linspace(0, 1, 257) ** 2) for channel in range(3)])
    is_radial_plausible = 0 < scales.min() <= scales.max() < _LARGEST_SCALE
    return bool(is_radial_plausible and np.abs(warp.tangential).max() < _LARGEST_TANGENTIAL)


def parse_warp(opcode: Opcode, planes: Sequence[int]) -> Warp:
    if opcode.list_number == 1:
        raise _unsupported(opcode)
    count, is_newer = int.from_bytes(opcode.parameters[:4], "big"), opcode.code == Code.WarpRectilinear2
    if count not in (1, 3):
        raise damaged(opcode)
    powers, per_plane = _WARP_LAYOUTS[Code(opcode.code)]
    numbers, centre = _lens_numbers(opcode, per_plane * count, before=4, after=4 if is_newer else 0)
    by_channel = numbers.reshape(count, per_plane)[list(planes) if count == 3 else [0, 0, 0]]
    radial, rest = np.zeros((3, powers[-1] + 1)), np.tile([0.0, 0, 0, 1], (3, 1))
    radial[:, powers], rest[:, : per_plane - len(powers)] = np.split(by_channel, [len(powers)], axis=1)
    is_fisheye, is_reciprocal = opcode.code == Code.WarpFisheye, is_newer and any(opcode.parameters[-4:])
    warp = Warp(radial, rest[:, :2], rest[:, 2:], centre, opcode, is_fisheye, is_reciprocal)
    if not _describes_a_lens(warp):
        raise InputError(f"damaged: the numbers of its {name_of(opcode)} describe no lens; --lens none leaves it out")
    return warp


def parse_vignette(opcode: Opcode, pixel_aspect: float) -> Vignette:
    numbers, centre = _lens_numbers(opcode, 5)
    return Vignette(tuple(numbers.tolist()), centre, opcode, pixel_aspect)
