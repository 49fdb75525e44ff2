"""Writes the operations of the plane language as LLVM instructions on vectors."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from demosaic.engine.compiled.builder import Builder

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
        lines.append(f"declare <{lanes} x i32> @llvm.lrint.v{lanes}i32.v{lanes}f32({floats})")
    return "\n".join(lines)


class Vectors(Builder):
    """A builder of arithmetic in float32."""

    def __init__(self, lanes: int, is_avx2: bool = False) -> None:
        super().__init__(lanes, is_avx2)
        self._exact_factors: set[str] = set()

    def constant(self, value: float) -> str:
        try:
            (single,) = struct.unpack("f", struct.pack("f", value))
        except OverflowError:
            single = math.copysign(math.inf, value)
        name = self.repeated("float", f"0x{struct.pack('>d', single).hex()}")
        if abs(math.frexp(single)[0]) in (0, 0.5):
            self._exact_factors.add(name)
        return name

    def integer(self, value: int) -> str:
        return self.repeated("i32", value)

    def broadcast(self, pointer: str) -> str:
        """Loads one float and copies it into every lane."""
        scalar = self.emit(f"load float, ptr {pointer}, align 4")
        first = self.emit(f"insertelement {self.floats} undef, float {scalar}, i32 0")
        return self.emit(f"shufflevector {self.floats} {first}, {self.floats} undef, {self.integers} zeroinitializer")

    def load(self, pointer: str, like: object = None) -> str:
        """Loads a vector. `like` is the value that was stored, of which only `FixedPoint` needs to know."""
        return self.emit(f"load {self.floats}, ptr {pointer}, align 1")

    def store(self, value: str, pointer: str) -> None:
        self.lines.append(f"store {self.floats} {value}, ptr {pointer}, align 1")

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

        The results equal numpy's, except for `log2`, `exp2` and `multiply_add`. So arithmetic is never reordered, and
        another product is fused with a sum only if it needs no rounding, because its factor is a power of two.
        """
        first = operands[0]
        if operation in _ARITHMETIC:
            may_fuse = operation in ("add", "subtract") or (
                operation == "multiply" and operands[1] in self._exact_factors
            )
            return self.emit(f"{_ARITHMETIC[operation]}{' contract' * may_fuse} {self.floats} {first}, {operands[1]}")
        if operation in _COMPARISONS:
            return self.emit(f"fcmp {_COMPARISONS[operation]} {self.floats} {first}, {operands[1]}")
        match operation:
            case "and" | "or" | "not":
                return self.logic(operation, *operands)
            case "select":
                name = self.emit(
                    f"select {self.masks} {first}, {self.floats} {operands[1]}, {self.floats} {operands[2]}"
                )
                if self._exact_factors.issuperset(operands[1:]):
                    self._exact_factors.add(name)
                return name
            case "count":
                return self.apply("select", first, self.constant(1), self.constant(0))
            case "minimum":
                return self.apply("select", self.apply("less", *operands), *operands)
            case "maximum":
                return self.apply("select", self.apply("less", operands[1], first), *operands)
            case "multiply_add":
                return self.multiply_add(*operands)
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

    def load_samples(self, pointer: str, dtype: np.dtype, every: int, start: int) -> str:
        """Loads the sample at index `start` from each group of `every` samples, and converts it to float."""
        if dtype.kind == "f":
            return self.load_every(pointer, "float", every, start)
        return self._to_float(self.load_integers(pointer, dtype, every, start, "i32"))

    def store_pixels(self, values: Sequence[str], pointer: str, dtype: np.dtype) -> None:
        """Rounds, clips, interleaves and stores one row of a cell."""
        if dtype.kind == "f":
            self.store_interleaved(values, "float", pointer)
        else:
            self.store_narrowed([self._rounded(value, dtype) for value in values], 8 * dtype.itemsize, pointer)

    def _rounded(self, value: str, dtype: np.dtype) -> str:
        """Returns the value as an integer of this type, in the lower half of a lane that is twice as wide."""
        limits = np.iinfo(dtype)
        if dtype == np.uint8:
            # Narrowing with saturation is one instruction, which also clips at 0.
            below_top = self.apply("minimum", self.constant(limits.max), value)
            whole = self.emit(
                f"call {self.integers} @llvm.lrint.v{self.lanes}i32.v{self.lanes}f32({self.floats} {below_top})"
            )
            return self.emit(f"trunc {self.integers} {self.clamped('i32', whole, 0, 2**16 - 1)} to {self.words}")
        value = self.apply("maximum", value, self.constant(limits.min))
        value = self.apply("add", self.apply("minimum", value, self.constant(limits.max)), self.constant(_ROUNDER))
        bits = self._on_bits("and", self._bits(value), 256**dtype.itemsize - 1)
        return bits if dtype.itemsize == 2 else self.emit(f"trunc {self.integers} {bits} to {self.words}")
