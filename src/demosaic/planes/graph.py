"""The expression graph that arithmetic on planes builds, with one node for each operation."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

COMPARISONS = {"less", "less_equal", "equal"}
LOGIC = {"and", "or", "not"}
PRODUCTS = {"matmul", "winograd"}
_serials = count()
Factors = Mapping[str, float]


class Argument(float):
    """A number that differs from file to file. Machine code reads it from memory, so it is compiled only once.

    Any other number becomes part of the code. `names` are those of the factors by which a run may scale it.
    """

    __slots__ = ("names",)
    names: tuple[str, ...]

    def __new__(cls, value: float, *names: str) -> "Argument":
        self = super().__new__(cls, value)
        self.names = names
        return self

    def times(self, factors: Factors) -> float:
        value = float(self)
        for name in self.names:
            value *= factors.get(name, 1)
        return value


class Read(NamedTuple):
    """A node's value this many cells down and to the right."""

    node: "Node"
    down: int
    right: int


Operand = Read | float


class Node:
    """One value, or several channels of values, for every cell. `detail` is what its operation needs to know."""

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
    """The result of an operation, which is a new node only if the graph lacks it.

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
    """The results and all that they are made from, each after its operands."""
    needed = set(results)
    pending = list(needed)
    while pending:
        for operand, _, _ in pending.pop().reads:
            if operand not in needed:
                needed.add(operand)
                pending.append(operand)
    return sorted(needed, key=lambda node: node.serial)
