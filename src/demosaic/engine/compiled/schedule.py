"""Decides which values are kept in memory, and in which loops over a row of cells the rest are worked out.

A tile is made row by row. A node that is needed at only one place stays in registers, inside the loop that needs it.
Any other is stored, in a line buffer of just as many rows as its readers span, and is made a little ahead of them.
The buffers are small enough to stay in the processor's cache.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from demosaic.engine.program import Program
from demosaic.planes.graph import PRODUCTS, Node

_NEVER_IN_REGISTERS = {"line", "pixels", *PRODUCTS}


class _Use(NamedTuple):
    """A read by the loops of one level and width, this far from the cell of the result that is being made."""

    level: int
    channels: int
    down: int
    right: int


@dataclass
class LineBuffer:
    """For row t of the result, row t + `lead` is made. That starts at t = `first`, and `depth` rows are kept."""

    lead: int
    first: int
    depth: int


@dataclass
class Schedule:
    """Each of `stages` is the stored nodes that one loop makes. They run in order for every row."""

    stages: list[list[Node]]
    buffers: dict[Node, LineBuffer]


def stored_as(node: Node) -> tuple[Node, int]:
    """The node whose line buffer holds these values, and the first of their channels there."""
    return (node.reads[0].node, node.detail.start) if node.operation == "channels" else (node, 0)


def schedule(program: Program) -> Schedule:
    uses: dict[Node, set[_Use]] = defaultdict(set)
    # The stored nodes for whose sake a node is worked out. Those that share work share a loop.
    served: dict[Node, list[Node]] = defaultdict(list)
    partner: dict[Node, Node] = {}
    must_be_stored: set[Node] = set()
    buffers: dict[Node, LineBuffer] = {}
    levels: dict[Node, int] = {}

    def leader(node: Node) -> Node:
        while partner[node] is not node:
            node = partner[node]
        return node

    for node in reversed(program.nodes):
        if node.operation == "channels":
            continue
        wanted = uses.pop(node, set())
        use = next(iter(wanted), None)
        in_memory = node.operation in _NEVER_IN_REGISTERS or node in must_be_stored
        if use and len(wanted) == 1 and use.channels == node.channels and not in_memory:
            owner = leader(served[node][0])
            for other in served[node]:
                partner[leader(other)] = owner
        else:
            reach = program.reaches[node]
            oldest = min((each.down for each in wanted), default=0)
            buffers[node] = LineBuffer(reach.bottom, reach.top - reach.bottom, reach.bottom - oldest + 1)
            levels[node] = max((each.level + 1 for each in wanted), default=0)
            use, owner = _Use(levels[node], node.channels, reach.bottom, 0), node
            partner[node] = node
        for read in node.reads:
            operand, _ = stored_as(read.node)
            if node.operation in PRODUCTS or operand is not read.node:
                must_be_stored.add(operand)
            uses[operand].add(use._replace(down=use.down + read.down, right=use.right + read.right))
            served[operand].append(owner)

    loops: dict[Node, list[Node]] = defaultdict(list)
    for node in reversed(buffers):
        loops[leader(node)].append(node)
    return Schedule(sorted(loops.values(), key=lambda nodes: -levels[nodes[0]]), buffers)
