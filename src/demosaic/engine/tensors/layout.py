"""Works out which part of the picture each node's tensor covers.

A tensor has values only where all its operands have them, so reading neighbours makes it smaller. Nothing is padded on
the way, which keeps every index simple for PyTorch's compiler. The caller pads the picture once, beforehand.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from demosaic.planes import Offset
from demosaic.planes.graph import Node, Read
from demosaic.planes.turning import Turn


class Margins(NamedTuple):
    """The positions that a tensor lacks on each side of the picture. Where it overhangs, its margin is negative."""

    top: int = 0
    left: int = 0
    bottom: int = 0
    right: int = 0

    @classmethod
    def widest(cls, every: Iterable["Margins"]) -> "Margins":
        return cls(*map(max, zip(*every, strict=True)))

    def less(self, other: "Margins") -> "Margins":
        return Margins(*(ours - theirs for ours, theirs in zip(self, other, strict=True)))

    def read_at(self, first: Offset, last: Offset) -> "Margins":
        """Returns the margins of a result that reads this tensor at all offsets from `first` to `last`."""
        return Margins(self.top - first[0], self.left - first[1], self.bottom + last[0], self.right + last[1])

    def in_cells(self, period: tuple[int, int]) -> "Margins":
        return Margins(*(-(-margin // length) for margin, length in zip(self, period * 2, strict=True)))

    def in_pixels(self, period: tuple[int, int]) -> "Margins":
        return Margins(*(margin * length for margin, length in zip(self, period * 2, strict=True)))

    def turned(self, turn: Turn) -> "Margins":
        """A flip takes position p to the picture's length less p, which keeps the networks' blocks aligned."""
        top, left, bottom, right = self
        top, bottom = (top, bottom) if turn.down > 0 else (bottom + 1, top - 1)
        left, right = (left, right) if turn.right > 0 else (right + 1, left - 1)
        return Margins(left, top, right, bottom) if turn.swapped else Margins(top, left, bottom, right)


class Window(NamedTuple):
    """The taps of a convolution. `corners` maps each node that it reads to the offset of the first tap there."""

    corners: dict[Node, Offset]
    shape: tuple[int, int]


def window_of(node: Node) -> Window | None:
    """Returns the window of a product that reads its operands at many neighbours, and so is a convolution."""
    if node.operation != "matmul":
        return None
    corners: dict[Node, Offset] = {}
    for source, y, x in node.reads:
        top, left = corners.get(source, (y, x))
        corners[source] = min(top, y), min(left, x)
    height = 1 + max(y - corners[source][0] for source, y, _ in node.reads)
    width = 1 + max(x - corners[source][1] for source, _, x in node.reads)
    # A filter that uses few of the taps in its window is cheaper as a product of just those.
    is_dense = len(corners) * height * width <= 2 * len(node.reads)
    return Window(corners, (height, width)) if is_dense and height * width > 1 else None


class Layout:
    """The margins of some nodes, which come after their operands. A picture's sides must be a `multiple` of pixels.

    With `pads_convolutions`, those keep the size of their operands, as is usual in training on small crops.
    """

    def __init__(self, nodes: Sequence[Node], pads_convolutions: bool) -> None:
        self.pads_convolutions = pads_convolutions
        self.margins: dict[Node, Margins] = {}
        # These are the margins to which a node's operands are cut.
        self.common: dict[Node, Margins] = {}
        self._pitches: dict[Node, tuple[int, int]] = {}
        for node in nodes:
            self.margins[node], self._pitches[node] = self._placed(node) if node.reads else (Margins(), (1, 1))
        self.multiple = math.lcm(*(length for pitch in self._pitches.values() for length in pitch))

    def of_read(self, read: Read) -> Margins:
        return self.margins[read.node].read_at(read[1:], read[1:])

    def of_sources(self, window: Window) -> list[Margins]:
        """Returns the margins that a convolution would have by each of its sources alone."""
        down, right = last = window.shape[0] - 1, window.shape[1] - 1
        first, last = [(down // 2, right // 2)] * 2 if self.pads_convolutions else ((0, 0), last)
        return [self.of_read(Read(source, *corner)).read_at(first, last) for source, corner in window.corners.items()]

    def _placed(self, node: Node) -> tuple[Margins, tuple[int, int]]:
        """Returns a node's margins, and the rows and columns of pixels that one of its positions spans."""
        window, (rows, columns) = window_of(node), self._pitches[node.reads[0].node]
        common = self.common[node] = Margins.widest(
            self.of_sources(window) if window else map(self.of_read, node.reads)
        )
        match node.operation:
            case "split":
                self.common[node] = common.in_cells(node.detail).in_pixels(node.detail)
                return common.in_cells(node.detail), (rows * node.detail[0], columns * node.detail[1])
            case "join":
                return common.in_pixels(node.detail), (rows // node.detail[0], columns // node.detail[1])
            case "turn":
                return common.turned(node.detail), (rows, columns)
            case "matmul_by_site":
                common = self.common[node] = common.in_cells(node.detail.period).in_pixels(node.detail.period)
        return common, (rows, columns)
