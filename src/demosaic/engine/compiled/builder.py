"""Writes LLVM instructions: loops, addresses, and the shuffles that interleave vectors."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np


class Builder:
    """A builder that collects instructions in `lines`. Each method returns the IR name of its result.

    `floats`, `integers`, `words` and `masks` are the IR types of vectors of float32, int32, int16 and bits.
    """

    def __init__(self, lanes: int, is_avx2: bool = False) -> None:
        self.lanes, self.is_avx2 = lanes, is_avx2
        self.lines: list[str] = []
        self._block = "entry"
        self.floats, self.integers, self.words, self.masks = map(self.vector_of, ("float", "i32", "i16", "i1"))

    def vector_of(self, element: str) -> str:
        return f"<{self.lanes} x {element}>"

    def repeated(self, element: str, value: int | str) -> str:
        """Returns a constant vector."""
        return f"splat ({element} {value})"

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    @contextmanager
    def loop(self, stop: int | str, step: int = 1, carried: Sequence[str] = ()) -> Iterator[tuple[str, list[str]]]:
        """Emits a loop round the `with` block's instructions. It counts from 0 to `stop` - 1, and runs at least once.

        Yields the counter and a list of the vectors that are `carried` between iterations. The body replaces the list's
        items with their new values, which are also the loop's results.
        """
        before, name = self._block, f"loop{len(self.lines)}"
        self.lines.append(f"br label %{name}\n{name}:")
        self._block, first = name, len(self.lines)
        count, *values = (self.emit("phi") for _ in range(1 + len(carried)))
        yield count, values
        following = self.emit(f"add i64 {count}, {step}")
        for line, (start, value) in enumerate(zip(("0", *carried), (following, *values), strict=True), first):
            kind = "i64" if line == first else self.floats
            self.lines[line] += f" {kind} [{start}, %{before}], [{value}, %{self._block}]"
        more, self._block = self.emit(f"icmp slt i64 {following}, {stop}"), f"{name}.done"
        self.lines.append(f"br i1 {more}, label %{name}, label %{self._block}\n{self._block}:")

    def offset(self, pointer: str, size: int | str) -> str:
        return self.emit(f"getelementptr i8, ptr {pointer}, i64 {size}") if size else pointer

    def element(self, pointer: str, index: int | str, size: int | str) -> str:
        """Returns the address of an element in an array whose elements take `size` bytes."""
        return self.offset(pointer, self.emit(f"mul i64 {index}, {size}"))

    def pointer(self, pointers: str, index: int | str) -> str:
        """Loads one pointer from an array of pointers."""
        return self.emit(f"load ptr, ptr {self.element(pointers, index, 8)}")

    def prefetch(self, pointer: str) -> None:
        """Prefetches a line into the L2 cache. Any address is safe, because a prefetch never faults."""
        self.lines.append(f"call void @llvm.prefetch.p0(ptr {pointer}, i32 0, i32 2, i32 1)")

    def logic(self, operation: str, first: str, second: str = "") -> str:
        """Emits `and`, `or` or `not` on masks."""
        instruction, second = ("xor", self.repeated("i1", 1)) if operation == "not" else (operation, second)
        return self.emit(f"{instruction} {self.masks} {first}, {second}")

    def clamped(self, kind: str, value: str, low: int, high: int) -> str:
        """Clamps a vector of signed integers, whose elements are of the IR type `kind`."""
        for comparison, limit in ("slt", low), ("sgt", high):
            vector, bound = self.vector_of(kind), self.repeated(kind, limit)
            is_beyond = self.emit(f"icmp {comparison} {vector} {value}, {bound}")
            value = self.emit(f"select {self.masks} {is_beyond}, {vector} {bound}, {vector} {value}")
        return value

    def _shuffle(self, kind: str, first: str, second: str, order: Iterable[int]) -> str:
        places = [f"i32 {place}" for place in order]
        return self.emit(f"shufflevector {kind} {first}, {kind} {second}, <{len(places)} x i32> <{','.join(places)}>")

    def load_every(self, pointer: str, element: str, every: int, start: int) -> str:
        """Loads the element at index `start` from each group of `every` elements."""
        kind = f"<{self.lanes * every} x {element}>"
        loaded = self.emit(f"load {kind}, ptr {pointer}, align 1")
        return self._shuffle(kind, loaded, "undef", range(start, self.lanes * every, every))

    def load_integers(self, pointer: str, dtype: np.dtype, every: int, start: int, element: str) -> str:
        """Works like `load_every`, and widens the integers to the IR type `element`."""
        bits, wide = 8 * dtype.itemsize, self.vector_of(element)
        if not (dtype.kind == "u" and every == 2):
            samples, widen = self.load_every(pointer, f"i{bits}", every, start), "zext" if dtype.kind == "u" else "sext"
            return self.emit(f"{widen} {self.vector_of(f'i{bits}')} {samples} to {wide}")
        # A mask or a shift is cheaper than a shuffle.
        pairs = self.emit(f"load {(kind := self.vector_of(f'i{2 * bits}'))}, ptr {pointer}, align 1")
        if kind != wide:
            pairs = self.emit(f"zext {kind} {pairs} to {wide}")
        instruction, operand = ("lshr", bits) if start else ("and", 2**bits - 1)
        return self.emit(f"{instruction} {wide} {pairs}, {self.repeated(element, operand)}")

    def _interleaved_in_halves(self, values: Sequence[str]) -> tuple[list[str], list[int]]:
        """Interleaves three vectors of words within each 128 bits. Returns the parts, and the order that joins them.

        This takes half the instructions that LLVM finds by itself for AVX2, whose shuffles stay within 128 bits.
        """
        lanes, parts = range(self.lanes), []
        # For each lane of each part, this gives a place in a group of eight words, and the vector that has it.
        wanted = [[divmod(8 * part + lane % 8, 3) for lane in lanes] for part in range(3)]

        def places(index: int) -> list[int]:
            return [lane // 8 * 8 + part[lane][0] for lane in lanes for part in wanted if part[lane][1] == index]

        # No two parts take the same lane from one vector, so one shuffle of each serves them all.
        moved = [self._shuffle(self.words, value, "undef", places(index)) for index, value in enumerate(values)]
        for part in wanted:
            blended = moved[0]
            for index in 1, 2:
                order = (lane + self.lanes * (part[lane][1] == index) for lane in lanes)
                blended = self._shuffle(self.words, blended, moved[index], order)
            parts.append(blended)
        groups = (part * self.lanes + first for first in lanes[::8] for part in range(3))
        return parts, [first + lane for first in groups for lane in range(8)]

    def store_interleaved(self, values: Sequence[str], element: str, pointer: str) -> None:
        """Stores the first lane of each vector, then the second lane of each, and so on."""
        count, length, parts = len(values), self.lanes, list(values)
        order = [part * self.lanes + lane for lane in range(self.lanes) for part in range(count)]
        if self.is_avx2 and (count, element) == (3, "i16"):
            parts, order = self._interleaved_in_halves(values)
        while len(parts) > 1:
            parts += ["undef"] * (len(parts) % 2)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [self._shuffle(f"<{length} x {element}>", *pair, range(2 * length)) for pair in pairs]
            length *= 2
        interleaved = self._shuffle(f"<{length} x {element}>", parts[0], "undef", order)
        self.lines.append(f"store <{count * self.lanes} x {element}> {interleaved}, ptr {pointer}, align 1")

    def store_narrowed(self, values: Sequence[str], bits: int, pointer: str) -> None:
        """Interleaves and stores integers of twice `bits`, whose upper halves are zero, as integers of `bits`."""
        wide = self.vector_of(f"i{2 * bits}")
        if len(values) % 2:
            narrowed = [self.emit(f"trunc {wide} {value} to {self.vector_of(f'i{bits}')}") for value in values]
            return self.store_interleaved(narrowed, f"i{bits}", pointer)
        # Joining neighbours in pairs halves the shuffling.
        highs = [self.emit(f"shl {wide} {value}, {self.repeated(f'i{2 * bits}', bits)}") for value in values[1::2]]
        pairs = [self.emit(f"or {wide} {low}, {high}") for low, high in zip(values[::2], highs, strict=True)]
        return self.store_interleaved(pairs, f"i{2 * bits}", pointer)
