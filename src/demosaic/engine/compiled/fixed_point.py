"""Writes the operations of the plane language on 16-bit integers, of which a vector holds twice as many as of floats.

Every value is a whole number of steps of some power of two, and the builder works out its range. While all ranges fit
16 bits, float32 would be exact too, so both give the same bits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from demosaic.engine.compiled.builder import Builder
from demosaic.planes.graph import LOGIC

_COMPARISONS = {"less": "slt", "less_equal": "sle", "equal": "eq"}
_LIMIT = 2**15
# With no more places than this either way, no shift is by 16 bits or more, which LLVM leaves undefined.
_MOST_PLACES = 7


class InexactError(Exception):
    """The error raised for a value that 16-bit integers might not hold exactly."""


class Fixed(NamedTuple):
    """A vector of integers from `low` to `high`, which stand for themselves divided by 2 to the power `places`.

    The number of places may be negative. A mask has the range 0 to 1.
    """

    name: str
    low: int
    high: int
    places: int = 0
    is_odd: bool = False


class FixedPoint(Builder):
    """A builder of exact arithmetic in 16 bits, for samples and results that are bytes.

    Its methods are those of `Vectors`, and may raise InexactError.
    """

    def _checked(self, value: Fixed) -> Fixed:
        if value.low <= -_LIMIT or value.high >= _LIMIT or abs(value.places) > _MOST_PLACES:
            raise InexactError
        return value

    def _on_words(self, instruction: str, first: str, second: str | int) -> str:
        second = self.repeated("i16", second) if isinstance(second, int) else second
        return self.emit(f"{instruction} {self.words} {first}, {second}")

    def constant(self, value: float) -> Fixed:
        if not abs(value) < _LIMIT:
            raise InexactError
        whole, denominator = value.as_integer_ratio()
        places = denominator.bit_length() - 1
        while whole and whole % 2 == 0:
            whole, places = whole // 2, places - 1
        return self._checked(Fixed(self.repeated("i16", whole), whole, whole, places, is_odd=whole != 0))

    def broadcast(self, pointer: str) -> Fixed:
        raise InexactError

    def load(self, pointer: str, like: Fixed) -> Fixed:
        """Loads values that were stored from `like`."""
        return like._replace(name=self.emit(f"load {self.words}, ptr {pointer}, align 1"))

    def store(self, value: Fixed, pointer: str) -> None:
        self.lines.append(f"store {self.words} {value.name}, ptr {pointer}, align 1")

    def _with_places(self, value: Fixed, places: int) -> Fixed:
        if (more := places - value.places) == 0:
            return value
        name = self._on_words("shl", value.name, more)
        return self._checked(Fixed(name, value.low << more, value.high << more, places))

    def _aligned(self, first: Fixed, second: Fixed) -> tuple[Fixed, Fixed]:
        places = max(first.places, second.places)
        return self._with_places(first, places), self._with_places(second, places)

    def _sum(self, instruction: str, first: Fixed, second: Fixed) -> Fixed:
        finer = max(first, second, key=lambda value: value.places)
        is_odd = finer.is_odd and first.places != second.places
        first, second = self._aligned(first, second)
        low, high = (second.low, second.high) if instruction == "add" else (-second.high, -second.low)
        name = self._on_words(instruction, first.name, second.name)
        return self._checked(Fixed(name, first.low + low, first.high + high, first.places, is_odd))

    def _product(self, first: Fixed, second: Fixed) -> Fixed:
        ends = [one * other for one in (first.low, first.high) for other in (second.low, second.high)]
        name = self._on_words("mul", first.name, second.name)
        return self._checked(Fixed(name, min(ends), max(ends), first.places + second.places))

    def _selected(self, mask: Fixed, chosen: Fixed, otherwise: Fixed) -> Fixed:
        chosen, otherwise = self._aligned(chosen, otherwise)
        name = self.emit(f"select {self.masks} {mask.name}, {self.words} {chosen.name}, {self.words} {otherwise.name}")
        return Fixed(name, min(chosen.low, otherwise.low), max(chosen.high, otherwise.high), chosen.places)

    def apply(self, operation: str, *operands: Fixed) -> Fixed:
        """Emits one operation of the plane language."""
        first = operands[0]
        if operation in LOGIC:
            return Fixed(self.logic(operation, *(mask.name for mask in operands)), 0, 1)
        if operation in _COMPARISONS:
            first, second = self._aligned(*operands)
            return Fixed(self._on_words(f"icmp {_COMPARISONS[operation]}", first.name, second.name), 0, 1)
        match operation:
            case "add" | "subtract":
                return self._sum(operation[:3], *operands)
            case "multiply":
                return self._product(*operands)
            case "select":
                return self._selected(*operands)
            case "count":
                return self._selected(first, self.constant(1), self.constant(0))
            case "minimum" | "maximum":
                first, second = self._aligned(*operands)
                pick, pair = (min, (first, second)) if operation == "minimum" else (max, (second, first))
                value = self._selected(self.apply("less", *pair), first, second)
                return value._replace(low=pick(first.low, second.low), high=pick(first.high, second.high))
            case "abs":
                return self.apply("maximum", first, self._product(first, self.constant(-1)))._replace(low=0)
        raise InexactError

    def load_samples(self, pointer: str, dtype: np.dtype, every: int, start: int) -> Fixed:
        """Loads the sample at index `start` from each group of `every` samples."""
        return Fixed(self.load_integers(pointer, dtype, every, start, "i16"), 0, 255)

    def _rounded(self, value: Fixed) -> Fixed:
        """Rounds to the nearest integer, and halves to the even one."""
        if (places := value.places) <= 0:
            return self._with_places(value, 0)
        half = 1 << (places - 1)
        # An odd number of quarters, or of finer steps, is never a half.
        if value.is_odd and places > 1:
            added = self.repeated("i16", half)
        else:
            added = self._on_words(
                "add", self._on_words("and", self._on_words("ashr", value.name, places), 1), half - 1
            )
        raised = self._checked(Fixed(self._on_words("add", value.name, added), value.low + half - 1, value.high + half))
        return Fixed(self._on_words("ashr", raised.name, places), raised.low >> places, raised.high >> places)

    def store_pixels(self, values: Sequence[Fixed], pointer: str, dtype: np.dtype) -> None:
        """Rounds, clips, interleaves and stores one row of a cell."""
        fitted = [
            each.name if 0 <= each.low <= each.high <= 255 else self.clamped("i16", each.name, 0, 255)
            for each in map(self._rounded, values)
        ]
        self.store_narrowed(fitted, 8 * dtype.itemsize, pointer)
