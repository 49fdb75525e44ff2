"""Runs a function of planes as if the picture were flipped or rotated."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from demosaic.planes.graph import Read, needed_by, node_for
from demosaic.planes.grid import Grid, Rgb
from demosaic.planes.inputs import input_grid
from demosaic.planes.plane import Plane
from demosaic.planes.resolution import is_whole, rearranged
from demosaic.planes.sites import Offset


class Turn(NamedTuple):
    """A flip or rotation. Calling it maps an offset in the transformed picture to the offset in the real one."""

    down: int = 1
    right: int = 1
    swapped: bool = False

    def __call__(self, y: int, x: int) -> Offset:
        return (x * self.down, y * self.right) if self.swapped else (y * self.down, x * self.right)

    @property
    def inverse(self) -> "Turn":
        return Turn(self.right, self.down, swapped=True) if self.swapped else self


# The eight symmetries of a square, ordered so that each differs as much as possible from those before it.
TURNS = tuple(Turn(*signs, swapped) for swapped in (False, True) for signs in ((1, 1), (-1, -1), (1, -1), (-1, 1)))


def _centre(mosaic: Grid, turn: Turn) -> Offset:
    """Returns a site about which the flip or rotation leaves the pattern unchanged."""
    for centre in product(range(mosaic.period[0]), range(mosaic.period[1])):
        if all(mosaic.color_at(mosaic.site_at(centre, *turn(*site))) == mosaic.color_at(site) for site in mosaic):
            return centre
    raise ValueError(f"the pattern {mosaic.pattern} lacks this symmetry")


def _traced(method: Callable[[Grid], Rgb], mosaic: Grid, turn: Turn) -> tuple[Rgb, Callable[[Plane], Plane]]:
    """Runs the method on placeholders. Returns its result, and a function from that to a copy with turned offsets."""
    stand_in = input_grid(mosaic.pattern)
    result, copies = method(stand_in), {plane.read.node: mosaic[site] for site, plane in stand_in.items()}

    def copied(read: Read) -> Plane:
        return copies[read.node].at(*turn(read.down, read.right))

    for node in needed_by(plane.read.node for grid in result for plane in grid.values()):
        if node not in copies and node.operation != "line":
            operands = [copied(each).read if isinstance(each, Read) else each for each in node.operands]
            copies[node] = Plane(node_for(node.operation, operands, node.channels, node.detail))
    return result, lambda plane: copied(plane.read)


def _on_turned_planes(method: Callable[[Grid], Rgb], mosaic: Grid, turn: Turn) -> tuple[Rgb, Callable[[Plane], Plane]]:
    """Does the work of `_traced` on whole pictures, whose planes can simply be turned and turned back."""
    result = method(mosaic.each(lambda plane: rearranged("turn", [plane], 1, turn)))
    return result, lambda plane: rearranged("turn", [plane], 1, turn.inverse)


def turned(method: Callable[[Grid], Rgb], mosaic: Grid, turn: Turn) -> Rgb:
    """Runs the method on the flipped or rotated mosaic, and returns its result in the original orientation."""
    centre = _centre(mosaic, turn)
    reordered = mosaic.by_site(lambda site: mosaic.at(centre, *turn(*site)))
    result, upright = (_on_turned_planes if is_whole() else _traced)(method, reordered, turn)

    def turned_back(grid: Grid) -> Grid:
        planes = {}
        for site, plane in grid.items():
            down, right = turn(*site)
            (cell_row, y), (cell_column, x) = map(divmod, (centre[0] + down, centre[1] + right), mosaic.period)
            planes[y, x] = upright(plane).at(-cell_row, -cell_column)
        return mosaic.like(planes)

    return Rgb(*map(turned_back, result))
