"""Planes, and the operations that work on each of their values alone. All numbers are float32."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add

from demosaic.planes.graph import LOGIC, Argument, Operand, Read, node_for


def _apply(operation: str, *values: "Plane | float") -> "Plane":
    operands: list[Operand] = []
    channels = 1
    for index, value in enumerate(values):
        if not isinstance(value, Plane):
            operands.append(value if type(value) is Argument else float(value))
            continue
        node = value.read.node
        if operation in LOGIC or (index == 0 and operation in ("select", "count")):
            if not node.is_mask:
                raise TypeError(f"'{operation}' takes the result of a comparison")
        elif node.is_mask:
            value = value.count()
        if node.channels != 1:
            if channels not in (1, node.channels):
                raise ValueError(f"planes of {channels} and {node.channels} channels do not go together")
            channels = node.channels
        operands.append(value.read)
    return Plane(node_for(operation, operands, channels))


def _operator(operation: str, swapped: bool = False) -> Callable[["Plane", "Plane | float"], "Plane"]:
    return lambda self, other: _apply(operation, other, self) if swapped else _apply(operation, self, other)


class Plane:
    """One value for each cell, or several channels of them. A plane of one channel goes with any other.

    A comparison gives a mask, which takes `&`, `|` and `~`, and counts as 0 or 1 in arithmetic.
    """

    __slots__ = ("read",)
    __array_ufunc__ = None  # A numpy scalar on the left then leaves the operation to the plane.

    def __init__(self, read: Read) -> None:
        self.read = read

    def at(self, down: int, right: int) -> "Plane":
        """Returns the plane that holds, in each cell, the value of the cell this far away."""
        node, y, x = self.read
        return Plane(Read(node, y + down, x + right))

    @property
    def channel_count(self) -> int:
        return self.read.node.channels

    def __getitem__(self, wanted: int | slice) -> "Plane":
        """Returns one channel, or a run of them."""
        chosen = range(self.channel_count)[wanted]
        run = range(chosen, chosen + 1) if isinstance(chosen, int) else chosen
        if not run or run.step != 1:
            raise IndexError("channels are taken in one unbroken run")
        if len(run) == self.channel_count:
            return self
        read = (self.count() if self.read.node.is_mask else self).read
        if read.node.operation == "channels":
            run = range(run.start + read.node.detail.start, run.stop + read.node.detail.start)
            read = read._replace(node=read.node.reads[0].node)
        return Plane(node_for("channels", [read], len(run), run))

    def channels(self) -> list["Plane"]:
        return [self[index] for index in range(self.channel_count)]

    __add__ = __radd__ = _operator("add")
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", swapped=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", swapped=True)
    __lt__, __gt__ = _operator("less"), _operator("less", swapped=True)
    __le__, __ge__ = _operator("less_equal"), _operator("less_equal", swapped=True)
    __and__, __or__ = _operator("and"), _operator("or")
    equals = _operator("equal")

    def __mul__(self, other: "Plane | float") -> "Plane":
        node, down, right = self.read
        if type(other) is Argument:
            # Steps that each scale the samples cost one multiplication, and one rounding, between them.
            if node.operation == "multiply" and type(earlier := node.operands[1]) is Argument:
                both = Argument(earlier * other, earlier, other)
                return _apply("multiply", Plane(node.reads[0]).at(down, right), both)
        elif not isinstance(other, Plane) and other == 1 and not node.is_mask:
            return self
        return _apply("multiply", self, other)

    __rmul__ = __mul__

    def __neg__(self) -> "Plane":
        return self * -1

    def __invert__(self) -> "Plane":
        return _apply("not", self)

    def __abs__(self) -> "Plane":
        return _apply("abs", self)

    def __pow__(self, exponent: float) -> "Plane":
        """Raises positive values to a power."""
        return (self.log2() * exponent).exp2()

    def __bool__(self) -> bool:
        raise TypeError("a plane has a value in every cell, so `if` cannot test it; use select()")

    def square(self) -> "Plane":
        return self * self

    def sqrt(self) -> "Plane":
        return _apply("sqrt", self)

    def log2(self) -> "Plane":
        """Returns the logarithm to base 2 of values from 1e-37 up."""
        return _apply("log2", self)

    def exp2(self) -> "Plane":
        """Returns 2 to the power of values from -126 to 127."""
        return _apply("exp2", self)

    def rough_log2(self) -> "Plane":
        """Returns a cheap logarithm to base 2, which is exact at powers of two and within 0.09 between them."""
        return _apply("rough_log2", self)

    def polynomial(self, coefficients: Sequence[float]) -> "Plane":
        """Returns a polynomial of degree 1 or more, given from its highest power down. Its last bit may vary."""
        result = _apply("multiply_add", self, *coefficients[:2])
        for coefficient in coefficients[2:]:
            result = _apply("multiply_add", self, result, coefficient)
        return result

    def clip(self, low: float = -math.inf, high: float = math.inf) -> "Plane":
        raised = self if low == -math.inf else maximum(self, low)
        return raised if high == math.inf else minimum(raised, high)

    def count(self) -> "Plane":
        """Returns a mask as the numbers 0 and 1."""
        return _apply("count", self)


minimum, maximum = _operator("minimum"), _operator("maximum")


def select(mask: Plane, chosen: Plane | float, otherwise: Plane | float) -> Plane:
    """Returns `chosen` where the mask holds, and `otherwise` elsewhere."""
    return _apply("select", mask, chosen, otherwise)


def clamp(plane: Plane, low: Plane | float, high: Plane | float) -> Plane:
    return minimum(maximum(plane, low), high)


def total(planes: Iterable[Plane]) -> Plane:
    return reduce(add, planes)


def mean(planes: Iterable[Plane]) -> Plane:
    planes = list(planes)
    return total(planes) * (1 / len(planes))


def distance(first: Plane, second: Plane) -> Plane:
    return abs(first - second)
