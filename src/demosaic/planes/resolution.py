"""Changes of resolution: from a picture to the quarters of its 2 x 2 blocks, and back.

On tiles, a network's coarser scales are fewer sites of one large cell, so these functions only sort planes. PyTorch
wants each layer as one tensor instead. Inside `whole_pictures`, a plane may therefore have any resolution, and `split`
and `join` nodes change it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product
from typing import Any

from demosaic.core.pattern import Pattern
from demosaic.planes.graph import Node, Read
from demosaic.planes.grid import Grid
from demosaic.planes.plane import Plane
from demosaic.planes.sites import SITES, Site

_is_whole = ContextVar("is_whole", default=False)
is_whole = _is_whole.get


@contextmanager
def whole_pictures() -> Iterator[None]:
    """Inside this block, graphs are built for a back end that works on whole pictures."""
    token = _is_whole.set(True)
    try:
        yield
    finally:
        _is_whole.reset(token)


def rearranged(operation: str, planes: Sequence[Plane], channels: int, detail: Any) -> Plane:
    """Returns a node that depends on the position, so that its operands' offsets cannot be moved to its result."""
    reads = [(plane * 1).read for plane in planes]
    key, users = (operation, detail, *reads), reads[0].node.users
    return Plane(Read(users.setdefault(key, Node(operation, reads, channels, detail)), 0, 0))


def _sites(period: tuple[int, int]) -> list[Site]:
    return list(product(range(period[0]), range(period[1])))


def joined(grid: Grid) -> Plane:
    """Returns one plane that has a value for each pixel of a grid."""
    planes = [grid[site] for site in _sites(grid.period)]
    return planes[0] if len(planes) == 1 else rearranged("join", planes, planes[0].channel_count, grid.period)


def split(plane: Plane, cell: Pattern) -> Grid:
    """Returns the grid of a plane that has a value for each pixel. It reverses `joined`."""
    sites, count, (node, *offset) = _sites(cell.period), plane.channel_count, plane.read
    if (node.operation, node.detail, offset) == ("join", cell.period, [0, 0]):
        return Grid(dict(zip(sites, map(Plane, node.reads), strict=True)), cell)
    stack = plane if len(sites) == 1 else rearranged("split", [plane], count * len(sites), cell.period)
    return Grid({site: stack[index * count : (index + 1) * count] for index, site in enumerate(sites)}, cell)


def without_sites(grid: Grid) -> Grid:
    """Returns a grid for arithmetic that treats all sites alike. On whole pictures it has a single plane."""
    return split(joined(grid), grid.pattern.repeated_to((1, 1))) if is_whole() else grid


def with_sites(grid: Grid, like: Grid) -> Grid:
    """Returns the same picture with the sites of `like`. It reverses `without_sites`."""
    return split(joined(grid), like.pattern) if is_whole() else grid


def quarters(picture: Grid) -> list[Grid]:
    """Returns a grid at half the resolution for each pixel of a 2 x 2 block (space to depth)."""
    if is_whole():
        picture = split(joined(picture), picture.pattern.repeated_to((2, 2)))
    cell = picture.pattern.repeated_to((picture.period[0] // 2, picture.period[1] // 2))
    return [
        Grid({(y, x): picture[2 * y + row, 2 * x + column] for y, x in _sites(cell.period)}, cell)
        for row, column in SITES
    ]


def from_quarters(parts: Sequence[Grid], like: Grid) -> Grid:
    """Returns the picture of four quarters, with the sites of `like` (depth to space)."""
    cell = like.pattern.repeated_to((2, 2)) if is_whole() else like.pattern
    planes = {(y, x): parts[2 * (y % 2) + x % 2][y // 2, x // 2] for y, x in _sites(cell.period)}
    return with_sites(Grid(planes, cell), like)
