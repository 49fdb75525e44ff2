"""The inputs of an expression graph: the picture that it works on, and fields that numpy supplies beside it."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.planes.graph import Node, Read, node_for
from demosaic.planes.grid import Grid
from demosaic.planes.plane import Plane

FieldFunction = Callable[[NDArray, NDArray], NDArray]


@dataclass(frozen=True, eq=False)
class Input:
    """A two-dimensional array with `period` values in each cell: a `channel` of the input, or a field's values."""

    period: tuple[int, int]
    channel: int = 0
    function: FieldFunction | None = None


def _planes(source: Input) -> dict[tuple[int, int], Plane]:
    lines = [Read(Node("line", detail=(source, y)), 0, 0) for y in range(source.period[0])]
    return {
        (y, x): Plane(node_for("sample", [line], detail=x))
        for y, line in enumerate(lines)
        for x in range(source.period[1])
    }


def input_grid(pattern: Pattern, channel: int = 0) -> Grid:
    """One channel of the array that the graph will be run on."""
    return Grid(_planes(Input(pattern.period, channel)), pattern)


def field(function: FieldFunction, pattern: Pattern) -> Grid:
    """Values that depend on a pixel's place, such as a dark frame or a lens's shading.

    For each tile, `function(rows, columns)` gets the R rows and C columns of the stored samples that the tile is
    made of, and returns R x C numbers. Padding repeats rows and columns, so they need not be in order.
    """
    return Grid(_planes(Input(pattern.period, function=function)), pattern)


def cell_field(function: FieldFunction) -> Plane:
    """Like `field`, but asked only for the first pixel of each cell, which is cheaper for values that vary slowly."""
    return _planes(Input((1, 1), function=function))[0, 0]
