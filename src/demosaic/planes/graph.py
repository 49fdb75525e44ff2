"""The expression graph that arithmetic on planes builds, with one node for each operation."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import Any, NamedTuple

COMPARISONS = {"less", "less_equal", "equal"}
LOGIC = {"and", "or", "not"}
PRODUCTS = {"matmul", "winograd"}
_serials = count()
# Numbers that replace those of arguments in one run, by the `id` of each argument.
Values = Mapping[int, float]
_recorded: ContextVar[list["Argument"] | None] = ContextVar("recorded", default=None)


class Argument(float):
    """A number that differs from file to file. Machine code reads it from memory, so it is compiled only once.

    Any other number becomes part of the code. An argument that stands for the product of two others has `factors`.
    """

    __slots__ = ("factors",)
    factors: tuple["Argument", ...]

    def __new__(cls, value: float, *factors: "Argument") -> "Argument":
        self = super().__new__(cls, value)
        self.factors = factors
        if not factors and (recorded := _recorded.get()) is not None:
            recorded.append(self)
        return self

    def value_in(self, values: Values) -> float:
        if self.factors:
            return self.factors[0].value_in(values) * self.factors[1].value_in(values)
        return values.get(id(self), float(self))


@contextmanager
def recording() -> Iterator[list[Argument]]:
    """Gives a list that collects, in order, the arguments that are made inside the block."""
    arguments: list[Argument] = []
    token = _recorded.set(arguments)
    try:
        yield arguments
    finally:
        _recorded.reset(token)


class Read(NamedTuple):
    """A reference to a node's value, some cells down and to the right."""

    node: "Node"
    down: int
    right: int


Operand = Read | float


class Node:
    """An operation that gives one value, or several channels, for every cell. `detail` holds its own settings."""

    __slots__ = ("channels", "detail", "operands", "operation", "reads", "serial", "users")

    def __init__(self, operation: str, operands: Sequence[Operand] = (), channels: int = 1, detail: Any = None) -> None:
        self.operation, self.operands, self.channels, self.detail = operation, operands, channels, detail
        self.reads = [operand for operand in operands if isinstance(operand, Read)]
        self.serial = next(_serials)
        self.users: dict[tuple, Node] = {}

    @property
    def is_mask(self) -> bool:
        return self.operation in COMPARISONS or self.operation in LOGIC


def node_for(operation: str, operands: Sequence[Operand], channels: int = 1, detail: Any = None) -> Read:
    """Returns the result of an operation. A new node is made only if the graph does not have it yet.

    Offsets are kept relative to the first operand. So the same sum taken one cell further on is the same node, read
    at another offset, and is worked out once.
    """
    first, down, right = next(operand for operand in operands if isinstance(operand, Read))
    if down or right:
        operands = [
            Read(each.node, each.down - down, each.right - right) if isinstance(each, Read) else each
            for each in operands
        ]
    # Two arguments stay two even if they are equal in this file.
    key = (operation, detail, *[("argument", id(each)) if type(each) is Argument else each for each in operands])
    node = first.users.get(key)
    if node is None:
        node = first.users[key] = Node(operation, operands, channels, detail)
    return Read(node, down, right)


def needed_by(results: Iterable[Node]) -> list[Node]:
    """Returns the results and all the nodes that they are made from, each after its operands."""
    needed = set(results)
    pending = list(needed)
    while pending:
        for operand, _, _ in pending.pop().reads:
            if operand not in needed:
                needed.add(operand)
                pending.append(operand)
    return sorted(needed, key=lambda node: node.serial)
