"""Applies a DNG's opcodes in the order of their lists, following chapter 7 of the specification.

Opcodes that repair, map or trim samples are applied while reading. Lens shading is deferred until the frame is
developed, where values are not clipped at white. Warps and the opcodes that follow them are deferred too.
"""

import struct
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, GainMap, Opcode, Vignette, Warp
from demosaic.core.geometry import Region
from demosaic.core.lens import map_gains, vignette_gains
from demosaic.read.bad_sites import fill_dead_sites
from demosaic.read.dng.opcodes import (
    KNOWN,
    SHADING,
    WARPS,
    Code,
    area_of,
    damaged,
    names_of,
    parse_gain_map,
    parse_vignette,
    parse_warp,
    planes_seen_by,
)

_MOSAIC_OPCODES = {Code.FixBadPixelsConstant, Code.FixBadPixelsList, Code.TrimBounds}
_VALUE_OPCODES = KNOWN - WARPS - _MOSAIC_OPCODES
_FULL = 2**16 - 1
_ROWS_AT_ONCE = 64
_AREA = struct.Struct(">8I")
_WHOLE_PICTURE = (0, 0, 0, 0, 0, 3, 1, 1)
# A function of (values, their rows, their columns, their channels) that returns the new values.
_Change = Callable[[NDArray, NDArray, NDArray, NDArray], NDArray]


def _repeated(cell: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    return cell[rows % cell.shape[0]][:, columns % cell.shape[1]]


def _scaled_to_full_range(frame: Frame) -> Frame:
    """Rescales a frame as lists 2 and 3 expect: black is 0, and white is 65535 for integers and 1 for floats."""
    assert frame.camera is not None and frame.white is not None
    if frame.white - frame.black.max() < 1e-6 * abs(frame.white):
        raise InputError(f"the black level {frame.black.max():g} is not below the white level {frame.white:g}")
    (height, width), is_float = frame.samples.shape, frame.samples.dtype.kind == "f"
    by_row, by_column = frame.camera.black_lines or (np.zeros(height), np.zeros(width))
    scaled = np.empty((height, width), np.float32 if is_float else np.uint16)
    for top in range(0, height, _ROWS_AT_ONCE):
        rows = np.arange(top, min(top + _ROWS_AT_ONCE, height))
        black = _repeated(frame.black, rows, np.arange(width))
        light = (frame.samples[rows] - black - by_row[rows, None] - by_column) / (frame.white - black)
        scaled[rows] = light if is_float else np.rint(light.clip(0, 1) * _FULL)
    camera = replace(frame.camera, black_lines=None)
    return replace(frame, samples=scaled, black=np.zeros((1, 1)), white=1.0 if is_float else _FULL, camera=camera)


def _listed_sites(opcode: Opcode, shape: tuple[int, int]) -> NDArray:
    """Returns a mask of the pixels that a FixBadPixelsList names, as points or as rectangles."""
    words = np.frombuffer(opcode.parameters, ">u4", len(opcode.parameters) // 4).astype(np.int64)
    if len(words) < 3 or len(words) != 3 + 2 * words[1] + 4 * words[2]:
        raise damaged(opcode)
    points, boxes = words[3 : 3 + 2 * words[1]].reshape(-1, 2), words[3 + 2 * words[1] :].reshape(-1, 2, 2)
    boxes = np.minimum(boxes, shape)
    if (boxes[:, 1] - boxes[:, 0]).clip(0).prod(axis=1).sum() > shape[0] * shape[1]:
        raise damaged(opcode)
    dead = np.zeros(shape, bool)
    dead[tuple(points[(points < shape).all(axis=1)].T)] = True
    for (top, left), (bottom, right) in boxes.tolist():
        dead[top:bottom, left:right] = True
    return dead


def _table_of(opcode: Opcode, dtype: str, extra: int = 0) -> NDArray:
    """Returns the table that follows an opcode's area. It has `extra` more entries than its stored count says."""
    count = int.from_bytes(opcode.parameters[_AREA.size : _AREA.size + 4], "big") + extra
    if count == 0 or len(opcode.parameters) != _AREA.size + 4 + count * np.dtype(dtype).itemsize:
        raise damaged(opcode)
    table = np.frombuffer(opcode.parameters, dtype, offset=_AREA.size + 4)
    if not (np.abs(table) < 1e30).all():
        raise damaged(opcode)
    return table.astype(np.float64)


def _gain_map_change(opcode: Opcode, shape: tuple[int, int], planes: Sequence[int]) -> _Change:
    gain_map = parse_gain_map(opcode, shape, planes)

    def change(values: NDArray, rows: NDArray, columns: NDArray, channels: NDArray) -> NDArray:
        gains = (map_gains(gain_map, rows, columns, channel) for channel in range(3))
        return values * np.choose(channels, [1 if each is None else each for each in gains])

    return change


def _vignette_change(opcode: Opcode, shape: tuple[int, int], pixel_aspect: float) -> _Change:
    vignette = parse_vignette(opcode, pixel_aspect)
    return lambda values, rows, columns, _: values * vignette_gains(vignette, shape, rows, columns)


def _line_change(opcode: Opcode, area: Region, pitch: Sequence[int]) -> _Change:
    axis = 0 if opcode.code in (Code.DeltaPerRow, Code.ScalePerRow) else 1
    combine = np.add if opcode.code in (Code.DeltaPerRow, Code.DeltaPerColumn) else np.multiply
    table = _table_of(opcode, ">f4")
    if len(table) != -(-area[axis + 2] // pitch[axis]):
        raise damaged(opcode)

    def change(values: NDArray, rows: NDArray, columns: NDArray, _: NDArray) -> NDArray:
        return combine(values, np.expand_dims(table[((rows, columns)[axis] - area[axis]) // pitch[axis]], 1 - axis))

    return change


def _value_change(opcode: Opcode, white: float) -> _Change:
    """Returns the function for a MapTable or a MapPolynomial.

    `white` is the white level in the units of the opcode's list. A table always runs from 0 to 65535.
    """
    if opcode.code == Code.MapTable:
        table, steps = _table_of(opcode, ">u2"), _FULL if white == 1 else 1
        return lambda values, *_: table.take(np.rint(values * steps).astype(np.int64), mode="clip") / steps
    coefficients = _table_of(opcode, ">f8", extra=1)
    if len(coefficients) > 9:
        raise damaged(opcode)
    return lambda values, *_: np.polyval(coefficients[::-1], values)


class ValueOpcode:
    """An opcode that changes each value independently of its neighbours.

    Such an opcode from list 3 can therefore be applied to the mosaic, before demosaicking. `shape` is the shape of the
    samples, and `white` is their white level in the units of the opcode's list.
    """

    def __init__(
        self, opcode: Opcode, shape: tuple[int, int], planes: Sequence[int], pixel_aspect: float, white: float = 1
    ) -> None:
        if opcode.code != Code.FixVignetteRadial and len(opcode.parameters) < _AREA.size:
            raise damaged(opcode)
        numbers = _WHOLE_PICTURE if opcode.code == Code.FixVignetteRadial else _AREA.unpack_from(opcode.parameters)
        top, left, bottom, right, first_plane, plane_count, *self._pitch = numbers
        self._area = area_of(top, left, bottom, right, shape)
        self._is_touched = np.array([0 <= each - first_plane < plane_count for each in planes_seen_by(opcode, planes)])
        if 0 in self._pitch:
            raise damaged(opcode)
        if opcode.code == Code.GainMap:
            self._change = _gain_map_change(opcode, shape, planes)
        elif opcode.code == Code.FixVignetteRadial:
            self._change = _vignette_change(opcode, shape, pixel_aspect)
        elif opcode.code in (Code.MapTable, Code.MapPolynomial):
            self._change = _value_change(opcode, white)
        else:
            self._change = _line_change(opcode, self._area, self._pitch)

    def _touched(self, axis: int, positions: NDArray) -> NDArray:
        inside = positions - self._area[axis]
        return np.flatnonzero((inside >= 0) & (inside < self._area[axis + 2]) & (inside % self._pitch[axis] == 0))

    def apply(self, values: NDArray, rows: NDArray, columns: NDArray, channels: NDArray) -> None:
        """Changes `values` in place.

        They are the floats at these rows and columns, and `channels` has their colours.
        """
        down, across = self._touched(0, rows), self._touched(1, columns)
        if len(down) and len(across):
            place = np.ix_(down, across)
            with np.errstate(all="ignore"):
                changed = self._change(values[place], rows[down], columns[across], channels[place])
            values[place] = np.where(self._is_touched[channels[place]], changed, values[place])


def _change_values(frame: Frame, opcode: Opcode, planes: Sequence[int]) -> None:
    """Applies a `ValueOpcode` to the frame's samples in place."""
    assert frame.pattern is not None
    samples, is_float = frame.samples, frame.samples.dtype.kind == "f"
    # List 1 works in stored units, while lists 2 and 3 have white at 1.
    unit = 1 if is_float or opcode.list_number == 1 else _FULL
    white = 1 if is_float else np.iinfo(samples.dtype).max / unit
    pixel_aspect = frame.camera.pixel_aspect if frame.camera else 1
    parsed, columns = ValueOpcode(opcode, samples.shape, planes, pixel_aspect, white), np.arange(samples.shape[1])
    for top in range(0, len(samples), _ROWS_AT_ONCE):
        rows = np.arange(top, min(top + _ROWS_AT_ONCE, len(samples)))
        parsed.apply(values := samples[rows] / unit, rows, columns, _repeated(frame.pattern.colors, rows, columns))
        with np.errstate(all="ignore"):
            samples[rows] = values if is_float else np.rint(values.clip(0, white) * unit)


def _words(opcode: Opcode, count: int) -> tuple[int, ...]:
    if len(opcode.parameters) != 4 * count:
        raise damaged(opcode)
    return struct.unpack(f">{count}I", opcode.parameters)


def corrected(frame: Frame, opcodes: list[Opcode], planes: Sequence[int]) -> Frame:
    """Applies the opcodes and returns the resulting frame. The given frame's samples are changed in place."""
    if frame.samples.dtype == np.uint8:  # Opcodes work on at least 16 bits.
        frame = replace(frame, samples=frame.samples.astype(np.uint16))
    for opcode in opcodes:
        assert frame.pattern is not None
        if opcode.code == Code.FixBadPixelsConstant:
            fill_dead_sites(frame.samples, frame.samples == _words(opcode, 2)[0], frame.pattern)
        elif opcode.code == Code.FixBadPixelsList:
            fill_dead_sites(frame.samples, _listed_sites(opcode, frame.samples.shape), frame.pattern)
        elif opcode.code == Code.TrimBounds:
            top, left, bottom, right = _words(opcode, 4)
            kept = Region(top, left, bottom - top, right - left)
            if not kept.fits(*frame.samples.shape):
                raise damaged(opcode)
            frame = replace(frame, samples=frame.samples[kept.slices], pattern=frame.pattern.shifted(top, left))
        else:
            _change_values(frame, opcode, planes)
    return frame


def _for_reading(opcodes: list[Opcode], first_warp: int) -> list[int]:
    """Returns the indices of the opcodes to apply while reading.

    Lens shading is included only if it is followed by such an opcode that does not commute with it.
    """
    possible = {
        index: each.code
        for index, each in enumerate(opcodes)
        if each.code in _MOSAIC_OPCODES or (each.code in _VALUE_OPCODES and index < first_warp)
    }
    last = max((index for index, code in possible.items() if code not in {*SHADING, Code.FixBadPixelsList}), default=0)
    return [index for index, code in possible.items() if code not in SHADING or index < last]


def _is_fallback(warp: Opcode, previous: Opcode) -> bool:
    """Returns whether `warp` is only a fallback for `previous`.

    By the specification's skip rule, an optional WarpRectilinear2 and an older warp right after it are one correction.
    """
    is_older = previous.code == Code.WarpRectilinear2 != warp.code
    return is_older and previous.is_optional and previous.list_number == warp.list_number


def _warps_among(opcodes: list[Opcode], planes: Sequence[int]) -> dict[int, Warp]:
    """Returns the warps to apply, by their index in `opcodes`. An unusable warp is an error unless it is optional."""
    warps: dict[int, Warp] = {}
    for index, opcode in enumerate(opcodes):
        if opcode.code not in WARPS:
            continue
        if index - 1 in warps and _is_fallback(opcode, opcodes[index - 1]):
            warps[index - 1] = replace(warps[index - 1], fallback=opcode)
            continue
        with suppress(InputError) if opcode.is_optional else nullcontext():
            warps[index] = parse_warp(opcode, planes)
    return warps


def with_later_opcodes(frame: Frame, opcodes: list[Opcode], planes: Sequence[int]) -> Frame:
    """Applies the opcodes of lists 2 and 3 that can be applied now, and records the others in the frame's camera."""
    assert frame.camera is not None
    warp_at, pixel_aspect = _warps_among(opcodes, planes), frame.camera.pixel_aspect
    now = _for_reading(opcodes, min(warp_at, default=len(opcodes)))
    if any(opcodes[index].code != Code.FixBadPixelsList for index in now):
        frame = _scaled_to_full_range(frame)
    frame = corrected(frame, [opcodes[index] for index in now], planes)
    gain_maps: list[GainMap] = []
    vignettes: list[Vignette] = []
    warps: list[Warp] = []
    pending: list[Opcode] = []
    for index, opcode in enumerate(opcodes):
        if index in now:
            continue
        try:
            if opcode.code in _VALUE_OPCODES and warps:
                # Parsing the opcode now reports any damage before output is written.
                ValueOpcode(opcode, frame.samples.shape, planes, pixel_aspect)
                warps[-1] = replace(warps[-1], then=(*warps[-1].then, opcode))
            elif opcode.code == Code.GainMap:
                gain_maps.append(parse_gain_map(opcode, frame.samples.shape, planes))
                continue
            elif opcode.code == Code.FixVignetteRadial:
                vignettes.append(parse_vignette(opcode, pixel_aspect))
                continue
            elif index in warp_at:
                warps.append(warp_at[index])
        except InputError:
            if opcode.code == Code.GainMap or not opcode.is_optional:
                raise
        pending.append(opcode)
    if ignored := [each for each in pending if not any(each in warp.opcodes for warp in warps)]:
        warn(f"optional DNG opcodes not applied: {names_of(ignored)}")
    assert frame.camera is not None
    camera = replace(
        frame.camera,
        gain_maps=tuple(gain_maps),
        vignettes=tuple(vignettes),
        warps=tuple(warps),
        planes=tuple(planes),
        pending_opcodes=tuple(pending),
    )
    return replace(frame, camera=camera)
