"""Applies the DNG opcodes that mend, map or trim samples. Few files have any, so this is loaded only for them."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Opcode
from demosaic.core.geometry import Region
from demosaic.read.bad_sites import fill_dead_sites
from demosaic.read.dng.opcodes import Code, area_of, damaged, parse_gain_map, parse_vignette, planes_seen_by

_FULL = 2**16 - 1
_ROWS_AT_ONCE = 64
_AREA = struct.Struct(">8I")
_WHOLE_PICTURE = (0, 0, 0, 0, 0, 3, 1, 1)
# From the values at some rows and columns of the mosaic, and the channels of those sites, to their new values.
_Change = Callable[[NDArray, NDArray, NDArray, NDArray], NDArray]


def _repeated(cell: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    return cell[rows % cell.shape[0]][:, columns % cell.shape[1]]


def scaled_to_full_range(frame: Frame) -> Frame:
    """As lists 2 and 3 expect: black is 0, and white is 65535 for integers and 1 for floats."""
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
    """The numbers that follow an opcode's area and their own count."""
    count = int.from_bytes(opcode.parameters[_AREA.size : _AREA.size + 4], "big") + extra
    if count == 0 or len(opcode.parameters) != _AREA.size + 4 + count * np.dtype(dtype).itemsize:
        raise damaged(opcode)
    table = np.frombuffer(opcode.parameters, dtype, offset=_AREA.size + 4)
    if not (np.abs(table) < 1e30).all():
        raise damaged(opcode)
    return table.astype(np.float64)


def _gain_map_change(opcode: Opcode, shape: tuple[int, int], planes: Sequence[int]) -> _Change:
    gain_map = parse_gain_map(opcode, shape, planes)

    def along(axis: int, positions: NDArray, gains: NDArray) -> NDArray:
        last = gains.shape[axis] - 1
        place = (((positions + 0.5) / shape[axis] - gain_map.origin[axis]) / gain_map.spacing[axis]).clip(0, last)
        before, share = place.astype(int), (place % 1).reshape(-1, *[1] * (2 - axis))
        return gains.take(before, axis) * (1 - share) + gains.take(np.minimum(before + 1, last), axis) * share

    def change(values: NDArray, rows: NDArray, columns: NDArray, channels: NDArray) -> NDArray:
        gains = along(1, columns, along(0, rows, gain_map.gains))
        return values * np.take_along_axis(gains, channels[..., None], 2)[..., 0]

    return change


def _vignette_change(opcode: Opcode, shape: tuple[int, int]) -> _Change:
    vignette = parse_vignette(opcode)
    centre = np.multiply(vignette.centre, shape)
    farthest = (np.maximum(centre, shape - centre) ** 2).sum()

    def change(values: NDArray, rows: NDArray, columns: NDArray, _: NDArray) -> NDArray:
        squared_radius = np.add.outer((rows + 0.5 - centre[0]) ** 2, (columns + 0.5 - centre[1]) ** 2) / farthest
        return values * np.polyval([*vignette.coefficients[::-1], 1], squared_radius)

    return change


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
    """`white` is that of the opcode's list. A table always runs from 0 to 65535."""
    if opcode.code == Code.MapTable:
        table, steps = _table_of(opcode, ">u2"), _FULL if white == 1 else 1
        return lambda values, *_: table.take(np.rint(values * steps).astype(np.int64), mode="clip") / steps
    coefficients = _table_of(opcode, ">f8", extra=1)
    if len(coefficients) > 9:
        raise damaged(opcode)
    return lambda values, *_: np.polyval(coefficients[::-1], values)


def _change_values(frame: Frame, opcode: Opcode, planes: Sequence[int]) -> None:
    """In place. A change to each value alone gives the same before demosaicking as list 3 would after it."""
    assert frame.pattern is not None
    samples, is_float = frame.samples, frame.samples.dtype.kind == "f"
    # List 1 counts in stored units, and the others with white at 1.
    unit = 1 if is_float or opcode.list_number == 1 else _FULL
    white = 1 if is_float else np.iinfo(samples.dtype).max / unit
    if opcode.code != Code.FixVignetteRadial and len(opcode.parameters) < _AREA.size:
        raise damaged(opcode)
    numbers = _WHOLE_PICTURE if opcode.code == Code.FixVignetteRadial else _AREA.unpack_from(opcode.parameters)
    area, (first_plane, plane_count), pitch = area_of(*numbers[:4], samples.shape), numbers[4:6], numbers[6:]  # type: ignore[call-arg]
    if 0 in pitch:
        raise damaged(opcode)
    if opcode.code == Code.GainMap:
        change = _gain_map_change(opcode, samples.shape, planes)
    elif opcode.code == Code.FixVignetteRadial:
        change = _vignette_change(opcode, samples.shape)
    elif opcode.code in (Code.MapTable, Code.MapPolynomial):
        change = _value_change(opcode, white)
    else:
        change = _line_change(opcode, area, pitch)
    is_touched = np.array([0 <= plane - first_plane < plane_count for plane in planes_seen_by(opcode, planes)])
    all_rows = np.arange(area.top, min(area.bottom, samples.shape[0]), pitch[0])
    columns = np.arange(area.left, min(area.right, samples.shape[1]), pitch[1])
    for start in range(0, len(all_rows), _ROWS_AT_ONCE):
        rows = all_rows[start : start + _ROWS_AT_ONCE]
        sites = samples[rows[0] : rows[-1] + 1 : pitch[0], area.left : area.right : pitch[1]]
        channels = _repeated(frame.pattern.colours, rows, columns)
        with np.errstate(all="ignore"):
            changed = change(sites / unit, rows, columns, channels)
            changed = changed if is_float else np.rint(changed.clip(0, white) * unit)
            np.copyto(sites, changed, "unsafe", is_touched[channels])


def _words(opcode: Opcode, count: int) -> tuple[int, ...]:
    if len(opcode.parameters) != 4 * count:
        raise damaged(opcode)
    return struct.unpack(f">{count}I", opcode.parameters)


def corrected(frame: Frame, opcodes: list[Opcode], planes: Sequence[int]) -> Frame:
    """The frame after these opcodes. Its samples are changed in place."""
    if frame.samples.dtype == np.uint8:  # opcodes work on at least 16 bits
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
