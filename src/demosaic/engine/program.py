"""A finished expression graph, with its halo and all else that both back ends need to know of it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.packed import Packed
from demosaic.planes import Grid
from demosaic.planes.graph import PRODUCTS, Node, Values, needed_by
from demosaic.planes.inputs import Input

FLOAT = np.dtype(np.float32)
# A back end reads and writes these types. Any other is converted by way of float32.
NATIVE_TYPES = tuple(map(np.dtype, (np.uint8, np.int8, np.uint16, np.int16, np.float32)))


class Reach(NamedTuple):
    """The offsets, in cells, at which a node is needed for the result at one cell. Up and left are negative."""

    top: int
    left: int
    bottom: int
    right: int


class Patch(NamedTuple):
    """A two-dimensional array whose corner lies at `top` and `left`. Beyond its edges it is padded in `period`."""

    array: NDArray | Packed
    top: int = 0
    left: int = 0
    period: tuple[int, int] = (1, 1)


class Program:
    """The graph that makes some grids, which are the channels of a result. Cells start at multiples of `period`.

    Each of `results` makes one row of a cell's pixels. `nodes` has all that they need, each after its operands.
    """

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.period, self.channels = grids[0].period, len(grids)
        self.kernels: dict[tuple, Kernel] = {}
        self.results = []
        for y in range(self.period[0]):
            planes = [grid[y, x] * 1 for x in range(self.period[1]) for grid in grids]
            if any(plane.channel_count != 1 for plane in planes):
                raise ValueError("a result has one channel in each plane")
            self.results.append(Node("pixels", [plane.read for plane in planes], detail=y))
        self.nodes = needed_by(self.results)
        self.lines = [node for node in self.nodes if node.operation == "line"]
        self.sources: list[Input] = list(dict.fromkeys(line.detail[0] for line in self.lines))

    @cached_property
    def reaches(self) -> dict[Node, Reach]:
        reaches = dict.fromkeys(self.results, Reach(0, 0, 0, 0))
        for node in reversed(self.nodes):
            top, left, bottom, right = reaches[node]
            for operand, y, x in node.reads:
                new, old = (top + y, left + x, bottom + y, right + x), reaches.get(operand)
                if old is not None:
                    new = min(old[0], new[0]), min(old[1], new[1]), max(old[2], new[2]), max(old[3], new[3])
                reaches[operand] = Reach(*new)
        return reaches

    @cached_property
    def halo(self) -> Reach:
        """The cells of the input that the result at one cell needs, that cell included."""
        tops, lefts, bottoms, rights = zip(Reach(0, 0, 0, 0), *map(self.reaches.__getitem__, self.lines), strict=True)
        return Reach(min(tops), min(lefts), max(bottoms), max(rights))

    @cached_property
    def work_per_pixel(self) -> float:
        """The rough cost of a pixel, in numpy operations. Matrix products count for less, as BLAS is quick."""
        work = sum(node.detail.size / 12 if node.operation in PRODUCTS else node.channels for node in self.nodes)
        return work / (self.period[0] * self.period[1])

    def cells_of(self, tile: Region) -> Region:
        """Returns the cells that a tile touches."""
        down, across = self.period
        top, left = tile.top // down, tile.left // across
        return Region(top, left, -(-tile.bottom // down) - top, -(-tile.right // across) - left)

    def window(self, tile: Region, period: tuple[int, int]) -> Region:
        """Returns the part that a tile needs of a source that has `period` values in each cell."""
        cells, halo, (down, across) = self.cells_of(tile), self.halo, period
        height, width = cells.height + halo.bottom - halo.top, cells.width + halo.right - halo.left
        return Region((cells.top + halo.top) * down, (cells.left + halo.left) * across, height * down, width * across)


class Kernel(Protocol):
    """A program that a back end has made ready. It may be run from several threads at once."""

    def tiles(self, region: Region) -> list[Region]:
        """Cuts a region into the pieces that suit this back end."""

    def run(self, patches: Sequence[Patch], tile: Region, out: NDArray, arguments: Values | None = None) -> None:
        """Fills `out`, which is height x width x channels, from one patch for each of the program's sources."""
