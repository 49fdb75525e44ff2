"""Turns `bicubic` into machine code, which gives the same result as numpy to the bit."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from demosaic.develop.lens.bicubic import Coordinate, bicubic
from demosaic.engine.compiled import machine
from demosaic.engine.compiled.driver import ATTRIBUTES
from demosaic.engine.compiled.layout import address_of
from demosaic.engine.compiled.vectors import Vectors, declarations
from demosaic.engine.step import RGB

_FLOAT_BYTES, _PIXEL_BYTES, _INDEX_BYTES = 4, 12, 8
_ARRAYS = "pixels", "limits", "places", "lines", "shares", "out"
_NUMBERS = "rows", "columns", "width", "skipped", "last_corner", "channel_bytes"
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(_ARRAYS), *[ctypes.c_int64] * len(_NUMBERS))


class _Traced(NDArrayOperatorsMixin):
    """A vector for all channels or one for each. It acts as an array, and its arithmetic adds to the `code`."""

    def __init__(self, code: "_Code", vectors: Sequence[str]) -> None:
        self.code, self.vectors = code, vectors

    def __array_ufunc__(self, function: np.ufunc, _method: str, *operands: Any) -> "_Traced":
        vectors = (each.vectors if isinstance(each, _Traced) else self.code.constant(each) for each in operands)
        name = "abs" if function is np.absolute else function.__name__
        return _Traced(self.code, [self.code.apply(name, *map(str, each)) for each in np.broadcast(*vectors)])


class _Code(Vectors):
    """A builder of code that has one pixel of the result in each lane."""

    def _to_integer(self, value: str) -> str:
        return self.emit(f"freeze {self.integers} {self.emit(f'fptosi {self.floats} {value} to {self.integers}')}")

    def apply(self, operation: str, *operands: str) -> str:
        if operation != "floor":
            return super().apply(operation, *operands)
        nearer_zero = self._to_float(self._to_integer(operands[0]))
        return self.apply("subtract", nearer_zero, self.apply("count", self.apply("less", operands[0], nearer_zero)))

    def _repeat(self, number: str) -> str:
        first = self.emit(f"insertelement {self.integers} undef, i32 {self.emit(f'trunc i64 {number} to i32')}, i32 0")
        return self._shuffle(self.integers, first, "undef", [0] * self.lanes)

    def _corners(self, top: str, left: str) -> list[str]:
        """Returns the offset in bytes of each lane's window. It is limited, so that no window leaves the picture."""
        index = self._on_bits("mul", self._to_integer(top), self._repeat("%width"))
        index = self._on_bits("sub", self._on_bits("add", index, self._to_integer(left)), self._repeat("%skipped"))
        is_inside = self._on_bits("icmp ult", index, last := self._repeat("%last_corner"))
        index = self.emit(f"select {self.masks} {is_inside}, {self.integers} {index}, {self.integers} {last}")
        # Going through memory is quicker than taking the lanes out one by one.
        self.lines.append(f"store volatile {self.integers} {index}, ptr %corners")
        lanes = (self.emit(f"load volatile i32, ptr {self.offset('%corners', 4 * each)}") for each in range(self.lanes))
        return [self.emit(f"mul i64 {self.emit(f'zext i32 {each} to i64')}, {_PIXEL_BYTES}") for each in lanes]

    def _four_floats(self, start: str, corners: list[str]) -> list[str]:
        """Loads four adjacent floats for each lane, and returns a vector of the first, one of the second, and so on."""

        def joined(parts: list[str], length: int = 4) -> str:
            if len(parts) == 1:
                return parts[0]
            kind, pairs = f"<{length} x float>", zip(parts[::2], parts[1::2], strict=True)
            return joined([self._shuffle(kind, *pair, range(2 * length)) for pair in pairs], 2 * length)

        def picked(first: str, second: str, places: tuple[int, int]) -> str:
            # Shuffles are quickest within groups of four lanes.
            order = (at + side + each for at in range(0, self.lanes, 4) for side in (0, self.lanes) for each in places)
            return self._shuffle(self.floats, first, second, order)

        loaded = [self.emit(f"load <4 x float>, ptr {self.offset(start, each)}, align 4") for each in corners]
        a, b, c, d = (joined(loaded[first::4]) for first in range(4))
        outer, inner = ((picked(a, b, places), picked(c, d, places)) for places in ((0, 3), (1, 2)))
        return [picked(*outer, (0, 2)), picked(*inner, (0, 2)), picked(*inner, (1, 3)), picked(*outer, (1, 3))]

    def windows(self, top: _Traced, left: _Traced) -> Callable[[int, int], _Traced]:
        corners = list(map(self._corners, top.vectors, left.vectors))
        row_bytes = self.emit(f"mul i64 %width, {_PIXEL_BYTES}")

        @cache
        def floats(group: int, y: int, first: int) -> list[str]:
            start = self.offset(self.element("%pixels", y, row_bytes), first * _FLOAT_BYTES)
            return self._four_floats(start, corners[group])

        def value(y: int, x: int, channel: int) -> str:
            # A row of a window has 12 floats. One channel alone finds two of its pixels in the first and last of four.
            place = RGB * x + channel
            group, first = (0, place // 4 * 4) if len(corners) == 1 else (channel, place - x % 2 * RGB)
            return floats(group, y, first)[place - first]

        return lambda y, x: _Traced(self, [value(y, x, channel) for channel in range(RGB)])


@cache
def _module(groups: int, lanes: int) -> str:
    """Returns the IR of a function that takes one group of positions for all channels, or one for each."""
    code = _Code(lanes)
    code.lines.append(f"%corners = alloca {code.integers}")

    def number(array: str, index: int | str) -> _Traced:
        return _Traced(code, [code.broadcast(code.element(array, index, _FLOAT_BYTES))])

    def places(line: str, column: str, axis: int) -> _Traced:
        start = code.element(
            "%places", code.emit(f"add i64 {code.emit(f'mul i64 {line}, %columns')}, {column}"), _FLOAT_BYTES
        )
        addresses = (code.element(start, axis * groups + group, "%channel_bytes") for group in range(groups))
        return _Traced(code, list(map(code.load, addresses)))

    with code.loop("%rows") as (row, _):
        pair = code.element("%lines", row, 2 * _INDEX_BYTES)
        lines = [code.emit(f"load i64, ptr {code.offset(pair, each * _INDEX_BYTES)}") for each in range(2)]
        out = code.element("%out", code.emit(f"mul i64 {row}, %columns"), _PIXEL_BYTES)
        with code.loop("%columns", lanes) as (column, _):
            coordinates = []
            for axis in range(2):
                start, end = (places(line, column, axis) for line in lines)
                low, high = (number("%limits", 2 * axis + each) for each in range(2))
                coordinates.append(Coordinate(start, end, number("%shares", row), low, high))
            values = bicubic(code.windows, *coordinates).vectors
            code.store_pixels(values, code.element(out, column, _PIXEL_BYTES), np.dtype(np.float32))
    parameters = ", ".join([*(f"ptr noalias %{name}" for name in _ARRAYS), *(f"i64 %{name}" for name in _NUMBERS)])
    function = [f"define void @bicubic({parameters}) #0 {{", "entry:", *code.lines, "ret void", "}"]
    return "\n".join([*function, declarations(lanes), ATTRIBUTES])


def interpolated(
    pixels: NDArray, skipped: int, limits: NDArray, places: NDArray, lines: NDArray, shares: NDArray
) -> NDArray:
    """Does the work of `resampling.interpolated`, on the arrays that it has prepared."""
    (height, width, channels), (axes, groups, _, columns), rows = pixels.shape, places.shape, len(shares)
    if (axes, channels) != (2, RGB) or groups not in (1, RGB) or not (rows and places.size) or min(height, width) < 4:
        raise ValueError("takes one or three groups of positions, and at least 4 x 4 pixels of three channels")
    processor = machine.host()
    # A row's last vector runs on into the next row, so both arrays have room for one more vector.
    padded = np.concatenate([places.ravel(), np.zeros(processor.lanes, np.float32)])
    out = np.empty((rows * columns + processor.lanes, RGB), np.float32)
    arrays = pixels, limits, padded, np.ascontiguousarray(lines.T), shares, out
    numbers = rows, columns, width, skipped, (height - 3) * width - 4, places[0, 0].nbytes
    code = machine.load(_module(groups, processor.lanes), processor)
    _SIGNATURE(code.address("bicubic"))(*map(address_of, arrays), *numbers)
    return out[: rows * columns].reshape(rows, columns, RGB)
