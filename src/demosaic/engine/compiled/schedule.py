"""Decides which values are stored in memory, and in which loop over a row of cells each value is computed.

A tile is computed row by row. A node that is needed at only one offset stays in registers, inside the loop that needs
it. Any other node is stored in a line buffer with as many rows as its readers span, and is computed a little ahead of
them. The buffers are small enough to stay in the processor's cache.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from demosaic.engine.program import Program
from demosaic.planes.graph import PRODUCTS, Node

_NEVER_IN_REGISTERS = {"line", "pixels", *PRODUCTS}


class _Use(NamedTuple):
    """A read of a node by loops of one level and channel count, at an offset from the result's current cell."""

    level: int
    channels: int
    down: int
    right: int


@dataclass
class LineBuffer:
    """A ring buffer that keeps the last `depth` rows of a node.

    Row t + `lead` is computed while the result is at row t, starting at t = `first`.
    """

    lead: int
    first: int
    depth: int


@dataclass
class Schedule:
    """The loops of a program, in the order that they run for every row. Each stage lists the nodes that it stores."""

    stages: list[list[Node]]
    buffers: dict[Node, LineBuffer]


def stored_as(node: Node) -> tuple[Node, int]:
    """Returns the node whose line buffer holds this node's values, and the first of its channels in that buffer."""
    return (node.reads[0].node, node.detail.start) if node.operation == "channels" else (node, 0)


def _is_read_again(sample: Node, uses: set[_Use]) -> bool:
    """Returns whether each use takes a sample from its line anew, which is cheaper than a buffer if they are few."""
    return (len(uses) <= 2 or sample.reads[0].node.detail[0].period[1] == 1) and all(use.channels == 1 for use in uses)


def schedule(program: Program) -> Schedule:
    uses: dict[Node, set[_Use]] = defaultdict(set)
    # For each node, the stored nodes that depend on it. Stored nodes that share work are put in one loop.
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
        if node.operation == "sample" and not in_memory and _is_read_again(node, wanted):
            uses[node.reads[0].node] |= wanted
            continue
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
