"""Writes the operations of the plane language as LLVM instructions on vectors."""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

WIDEST = 16
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
# Adding this number rounds a float to the nearest integer (ties to even) and leaves the integer in the low bits.
_ROUNDER = 1.5 * 2**23
_BITS_OF_ONE, _BITS_OF_ROOT_HALF = 0x3F800000, 0x3F3504F3
# Chebyshev fits, lowest power first, of log2(1 + x) / x on [0.707 - 1, 1.414 - 1] and of (2^x - 1) / x on [-0.5, 0.5].
_LOG2 = (1.44269499, -0.721352931, 0.480916708, -0.360225182, 0.287288882, -0.249271822, 0.232652579, -0.142759734)
_EXP2 = (0.693147188, 0.240226508, 0.0555035711, 0.00961808256, 0.00133908634, 0.000154531629)


def declarations(*widths: int) -> str:
    """Returns the declarations of LLVM's intrinsics for vectors of each of the given widths, in lanes."""
    lines = ["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"]
    for lanes in sorted(set(widths)):
        floats = f"<{lanes} x float>"
        for name, operands in ("fabs", 1), ("sqrt", 1), ("fmuladd", 3):
            lines.append(f"declare {floats} @llvm.{name}.v{lanes}f32({', '.join([floats] * operands)})")
    return "\n".join(lines)


class Vectors:
    """A builder that collects vector instructions in `lines`. Each method returns the IR name of its result."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.lines: list[str] = []
        self._block = "entry"
        self.floats, self.integers, self.masks = (f"<{lanes} x {element}>" for element in ("float", "i32", "i1"))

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

    def constant(self, value: float) -> str:
        try:
            (single,) = struct.unpack("f", struct.pack("f", value))
        except OverflowError:
            single = math.copysign(math.inf, value)
        return self._repeated(f"float 0x{struct.pack('>d', single).hex()}")

    def integer(self, value: int) -> str:
        return self._repeated(f"i32 {value}")

    def _repeated(self, element: str) -> str:
        return f"<{','.join([element] * self.lanes)}>"

    def offset(self, pointer: str, size: int | str) -> str:
        return self.emit(f"getelementptr i8, ptr {pointer}, i64 {size}") if size else pointer

    def element(self, pointer: str, index: int | str, size: int | str) -> str:
        """Returns the address of an element in an array whose elements take `size` bytes."""
        return self.offset(pointer, self.emit(f"mul i64 {index}, {size}"))

    def pointer(self, pointers: str, index: int | str) -> str:
        """Loads one pointer from an array of pointers."""
        return self.emit(f"load ptr, ptr {self.element(pointers, index, 8)}")

    def broadcast(self, pointer: str) -> str:
        """Loads one float and copies it into every lane."""
        scalar = self.emit(f"load float, ptr {pointer}, align 4")
        first = self.emit(f"insertelement {self.floats} undef, float {scalar}, i32 0")
        return self.emit(f"shufflevector {self.floats} {first}, {self.floats} undef, {self.integers} zeroinitializer")

    def load(self, pointer: str) -> str:
        return self.emit(f"load {self.floats}, ptr {pointer}, align 1")

    def store(self, value: str, pointer: str) -> None:
        self.lines.append(f"store {self.floats} {value}, ptr {pointer}, align 1")

    def prefetch(self, pointer: str) -> None:
        """Prefetches a line into the L2 cache. Any address is safe, because a prefetch never faults."""
        self.lines.append(f"call void @llvm.prefetch.p0(ptr {pointer}, i32 0, i32 2, i32 1)")

    def multiply_add(self, first: str, second: str, added: str) -> str:
        """Emits `first * second + added`, as a fused instruction where the processor has one."""
        return self._intrinsic("fmuladd", first, second, added)

    def _intrinsic(self, name: str, *operands: str) -> str:
        listed = ", ".join(f"{self.floats} {operand}" for operand in operands)
        return self.emit(f"call {self.floats} @llvm.{name}.v{self.lanes}f32({listed})")

    def _on_bits(self, instruction: str, bits: str, other: str | int) -> str:
        other = self.integer(other) if isinstance(other, int) else other
        return self.emit(f"{instruction} {self.integers} {bits}, {other}")

    def _bits(self, value: str) -> str:
        return self.emit(f"bitcast {self.floats} {value} to {self.integers}")

    def _from_bits(self, bits: str) -> str:
        return self.emit(f"bitcast {self.integers} {bits} to {self.floats}")

    def _to_float(self, whole: str) -> str:
        return self.emit(f"sitofp {self.integers} {whole} to {self.floats}")

    def apply(self, operation: str, *operands: str) -> str:
        """Emits one operation of the plane language.

        Arithmetic is neither fused nor reordered, so the results equal numpy's, except for `log2` and `exp2`.
        """
        first = operands[0]
        if operation in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[operation]} {self.floats} {first}, {operands[1]}")
        if operation in _COMPARISONS:
            return self.emit(f"fcmp {_COMPARISONS[operation]} {self.floats} {first}, {operands[1]}")
        match operation:
            case "and" | "or":
                return self.emit(f"{operation} {self.masks} {first}, {operands[1]}")
            case "not":
                return self.emit(f"xor {self.masks} {first}, {self._repeated('i1 1')}")
            case "select":
                return self.emit(
                    f"select {self.masks} {first}, {self.floats} {operands[1]}, {self.floats} {operands[2]}"
                )
            case "count":
                return self.apply("select", first, self.constant(1), self.constant(0))
            case "minimum":
                return self.apply("select", self.apply("less", *operands), *operands)
            case "maximum":
                return self.apply("select", self.apply("less", operands[1], first), *operands)
            case "abs" | "sqrt":
                return self._intrinsic("fabs" if operation == "abs" else operation, first)
            case "rough_log2":
                scaled = self._to_float(self._on_bits("sub", self._bits(first), _BITS_OF_ONE))
                return self.apply("multiply", scaled, self.constant(2.0**-23))
            case "log2":
                return self._log2(first)
            case "exp2":
                return self._exp2(first)
        raise NotImplementedError(operation)

    def _polynomial(self, value: str, terms: Sequence[float], constant_term: str) -> str:
        result = self.constant(terms[-1])
        for term in [*map(self.constant, reversed(terms[:-1])), constant_term]:
            result = self.multiply_add(result, value, term)
        return result

    def _log2(self, value: str) -> str:
        bits = self._bits(value)
        exponent = self._on_bits("ashr", self._on_bits("sub", bits, _BITS_OF_ROOT_HALF), 23)
        near_one = self._from_bits(self._on_bits("sub", bits, self._on_bits("shl", exponent, 23)))
        return self._polynomial(self.apply("subtract", near_one, self.constant(1)), _LOG2, self._to_float(exponent))

    def _exp2(self, value: str) -> str:
        rounded = self.apply("add", value, self.constant(_ROUNDER))
        fraction = self.apply("subtract", value, self.apply("subtract", rounded, self.constant(_ROUNDER)))
        power = self._bits(self._polynomial(fraction, _EXP2, self.constant(1)))
        return self._from_bits(self._on_bits("add", power, self._on_bits("shl", self._bits(rounded), 23)))

    def _shuffle(self, kind: str, first: str, second: str, order: Iterable[int]) -> str:
        places = [f"i32 {place}" for place in order]
        return self.emit(f"shufflevector {kind} {first}, {kind} {second}, <{len(places)} x i32> <{','.join(places)}>")

    def load_samples(self, pointer: str, dtype: np.dtype, every: int, start: int) -> str:
        """Loads the sample at index `start` from each group of `every` samples, and converts it to float."""
        bits = 8 * dtype.itemsize
        if dtype.kind == "u" and every == 2:  # A mask or a shift is cheaper than a shuffle.
            pairs = self.emit(f"load <{self.lanes} x i{2 * bits}>, ptr {pointer}, align 1")
            if bits == 8:
                pairs = self.emit(f"zext <{self.lanes} x i16> {pairs} to {self.integers}")
            return self._to_float(
                self._on_bits("lshr", pairs, bits) if start else self._on_bits("and", pairs, 2**bits - 1)
            )
        element = "float" if dtype.kind == "f" else f"i{bits}"
        kind = f"<{self.lanes * every} x {element}>"
        samples = self.emit(f"load {kind}, ptr {pointer}, align 1")
        samples = self._shuffle(kind, samples, "undef", range(start, self.lanes * every, every))
        if dtype.kind == "f":
            return samples
        widen = "zext" if dtype.kind == "u" else "sext"
        return self._to_float(self.emit(f"{widen} <{self.lanes} x {element}> {samples} to {self.integers}"))

    def store_pixels(self, values: Sequence[str], pointer: str, dtype: np.dtype, fit: bool) -> None:
        """Rounds, clips, interleaves and stores one row of a cell. Clipping is skipped if the values `fit` the type."""
        element = "float"
        if dtype.kind != "f":
            values, element = self._as_words([self._rounded(value, dtype, fit) for value in values], 8 * dtype.itemsize)
        count, length, parts = len(values), self.lanes, list(values)
        while len(parts) > 1:
            parts += ["undef"] * (len(parts) % 2)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [self._shuffle(f"<{length} x {element}>", *pair, range(2 * length)) for pair in pairs]
            length *= 2
        order = (part * self.lanes + lane for lane in range(self.lanes) for part in range(count))
        interleaved = self._shuffle(f"<{length} x {element}>", parts[0], "undef", order)
        self.lines.append(f"store <{count * self.lanes} x {element}> {interleaved}, ptr {pointer}, align 1")

    def _rounded(self, value: str, dtype: np.dtype, fits: bool) -> str:
        """Returns the rounded value in the low 16 bits of each lane. For uint8, the higher bits are not cleared."""
        if not fits:
            value = self.apply("maximum", value, self.constant(np.iinfo(dtype).min))
            value = self.apply("minimum", value, self.constant(np.iinfo(dtype).max))
        bits = self._bits(self.apply("add", value, self.constant(_ROUNDER)))
        return bits if dtype == np.uint8 else self._on_bits("and", bits, 256**dtype.itemsize - 1)

    def _as_words(self, values: Sequence[str], bits: int) -> tuple[list[str], str]:
        """Returns the values as integer words, with their IR type. Joining neighbours in pairs halves the shuffling."""
        if len(values) % 2 == 0:
            pairs = zip(values[::2], values[1::2], strict=True)
            values = [self._on_bits("or", low, self._on_bits("shl", high, bits)) for low, high in pairs]
            bits *= 2
        if bits < 32:
            values = [self.emit(f"trunc {self.integers} {value} to <{self.lanes} x i{bits}>") for value in values]
        return list(values), f"i{bits}"
