"""The inputs of an expression graph: the picture that it works on, and fields, which are extra arrays from numpy."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.planes.graph import Node, Read, node_for
from demosaic.planes.grid import Grid
from demosaic.planes.plane import Plane

FieldFunction = Callable[[NDArray, NDArray], NDArray]


@dataclass(frozen=True, eq=False)
class Stored:
    """The function of a field that has a float32 for each stored sample. The engine reads those without a copy."""

    values: NDArray

    def __call__(self, rows: NDArray, columns: NDArray) -> NDArray:
        return self.values[rows[:, None], columns]


@dataclass(frozen=True, eq=False)
class Input:
    """A 2-D input array with `period` values in each cell. It is a `channel` of the picture, or a field's values."""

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
    """Returns a grid that stands for one channel of the array that the graph will be run on."""
    return Grid(_planes(Input(pattern.period, channel)), pattern)


def input_plane(channels: int = 1) -> Plane:
    """Returns a plane that stands for a tensor, in a graph for whole pictures."""
    return Plane(Read(Node("input", channels=channels), 0, 0))


def field(function: FieldFunction, pattern: Pattern) -> Grid:
    """Returns a grid of values that depend on the pixel's position, such as a dark frame or a vignetting gain.

    For each tile, `function(rows, columns)` receives the indices of the R rows and C columns of stored samples that the
    tile uses, and returns R x C values. Padding repeats rows and columns, so the indices need not be in order.
    """
    return Grid(_planes(Input(pattern.period, function=function)), pattern)


def cell_field(function: FieldFunction) -> Plane:
    """Works like `field`, but evaluates only the first pixel of each cell. This suits values that vary slowly."""
    return _planes(Input((1, 1), function=function))[0, 0]
