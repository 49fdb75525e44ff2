"""Does what `resampling.bicubic` does, in machine code and with the same result to the bit."""

import ctypes
from collections.abc import Sequence
from functools import cache, partial, reduce

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.lens.resampling import CATMULL_ROM
from demosaic.engine.compiled import machine
from demosaic.engine.compiled.driver import ATTRIBUTES
from demosaic.engine.compiled.layout import address_of
from demosaic.engine.compiled.vectors import Vectors, declarations

_FLOAT_BYTES, _PIXEL_BYTES = 4, 12
_PARAMETERS = "ptr %pixels, ptr %places, ptr noalias %out, i64 %count, i64 %height, i64 %width"
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 3)


class _Bicubic(Vectors):
    """A builder of code that has one pixel of the result in each lane."""

    def _repeat(self, number: str) -> str:
        first = self.emit(f"insertelement {self.integers} undef, i32 {self.emit(f'trunc i64 {number} to i32')}, i32 0")
        return self._shuffle(self.integers, first, "undef", [0] * self.lanes)

    def _axis(self, address: str, length: str) -> tuple[str, list[str]]:
        """Returns the index of the first of four pixels round each position, and the four weights.

        The index is limited, so that no position makes the code read outside the picture.
        """
        position = self.load(address)
        whole = self.emit(f"freeze {self.integers} {self.emit(f'fptosi {self.floats} {position} to {self.integers}')}")
        share = self.apply("subtract", position, self._to_float(whole))

        def horner(higher: str, term: str) -> str:
            return self.apply("add", self.apply("multiply", higher, share), term)

        first, last = self._on_bits("sub", whole, 1), self._on_bits("sub", self._repeat(length), 4)
        is_inside = self._on_bits("icmp ult", first, last)
        first = self.emit(f"select {self.masks} {is_inside}, {self.integers} {first}, {self.integers} {last}")
        return first, [reduce(horner, map(self.constant, cubic[::-1])) for cubic in CATMULL_ROM]

    def window(self, rows: str, columns: str) -> tuple[list[str], list[str], list[str]]:
        """Returns where each lane's 4 x 4 pixels begin, as an offset in bytes, and the weights down and across."""
        (top, down), (left, across) = self._axis(rows, "%height"), self._axis(columns, "%width")
        corners = self._on_bits("add", self._on_bits("mul", top, self._repeat("%width")), left)
        # Going through memory is quicker than taking the lanes out one by one.
        self.lines.append(f"store volatile {self.integers} {corners}, ptr %corners")
        lanes = (self.emit(f"load volatile i32, ptr {self.offset('%corners', 4 * each)}") for each in range(self.lanes))
        return (
            [self.emit(f"mul i64 {self.emit(f'zext i32 {each} to i64')}, {_PIXEL_BYTES}") for each in lanes],
            down,
            across,
        )

    def _two_pixels(self, start: str, corners: list[str]) -> list[str]:
        """Returns one channel of two neighbouring pixels, which are the first and the last of four floats."""

        def joined(parts: list[str], length: int = 4) -> str:
            if len(parts) == 1:
                return parts[0]
            kind, pairs = f"<{length} x float>", zip(parts[::2], parts[1::2], strict=True)
            return joined([self._shuffle(kind, *pair, range(2 * length)) for pair in pairs], 2 * length)

        floats = joined([self.emit(f"load <4 x float>, ptr {self.offset(start, each)}, align 4") for each in corners])
        kind = f"<{4 * self.lanes} x float>"
        return [self._shuffle(kind, floats, "undef", range(first, 4 * self.lanes, 4)) for first in (0, 3)]

    def _weighted(self, values: Sequence[str], weights: list[str]) -> str:
        return reduce(partial(self.apply, "add"), map(partial(self.apply, "multiply"), values, weights))

    def interpolated(self, channel: int, corners: list[str], down: list[str], across: list[str]) -> str:
        row_bytes, lines = self.emit(f"mul i64 %width, {_PIXEL_BYTES}"), []
        for y in range(4):
            start = self.offset(self.element("%pixels", y, row_bytes), _FLOAT_BYTES * channel)
            pairs = (self._two_pixels(self.offset(start, x * _PIXEL_BYTES), corners) for x in (0, 2))
            lines.append([value for pair in pairs for value in pair])
        value = self._weighted([self._weighted(line, across) for line in lines], down)
        darkest = reduce(partial(self.apply, "minimum"), lines[1][1:3] + lines[2][1:3])
        half = self.apply("multiply", self.apply("abs", darkest), self.constant(0.5))
        return self.apply("maximum", value, self.apply("subtract", darkest, half))


@cache
def _module(groups: int, lanes: int) -> str:
    """Returns the IR of a function that takes one group of positions for all channels, or one for each."""
    code, values = _Bicubic(lanes), []
    code.lines.append(f"%corners = alloca {code.integers}")
    length = code.emit(f"mul i64 %count, {_FLOAT_BYTES}")
    with code.loop("%count", lanes) as (pixel, _):
        places = code.element("%places", pixel, _FLOAT_BYTES)
        for channel in range(3):
            if channel < groups:
                window = code.window(*(code.element(places, 2 * channel + axis, length) for axis in range(2)))
            values.append(code.interpolated(channel, *window))
        code.store_pixels(values, code.element("%out", pixel, _PIXEL_BYTES), np.dtype(np.float32))
    function = [f"define void @bicubic({_PARAMETERS}) #0 {{", "entry:", *code.lines, "ret void", "}"]
    return "\n".join([*function, declarations(lanes), ATTRIBUTES])


def bicubic(pixels: NDArray, places: Sequence[tuple[NDArray, NDArray]]) -> NDArray:
    """Interpolates H x W x 3 pixels at positions that lie at least one pixel inside them.

    `places` has the rows and the columns for all three channels, or those for each channel.
    """
    pixels, shape, size = np.ascontiguousarray(pixels, np.float32), places[0][0].shape, places[0][0].size
    if len(places) not in (1, 3) or not size or pixels.shape[2:] != (3,) or min(pixels.shape[:2]) < 4:
        raise ValueError("takes one or three groups of positions, and at least 4 x 4 pixels of three channels")
    processor = machine.host()
    count = size + -size % processor.lanes
    padded, out = np.empty((len(places), 2, count), np.float32), np.empty((count, 3), np.float32)
    for group, axis in np.ndindex(len(places), 2):
        padded[group, axis, :size] = places[group][axis].ravel()
    code = machine.load(_module(len(places), processor.lanes), processor)
    _SIGNATURE(code.address("bicubic"))(*map(address_of, (pixels, padded, out)), count, *pixels.shape[:2])
    return out[:size].reshape(*shape, 3)
