"""Arithmetic on the site planes of a tile.

A plane is kept as a flat array, so a neighbour is the same memory at a fixed offset and every operation is one
contiguous loop. Each operation covers the positions that all its operands cover. What wraps round the end of a row
lands in the halo, which the engine throws away.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Union

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB, Pattern

Site = tuple[int, int]
Step = tuple[int, int]
Operand = Union["Plane", float]

RED, GREEN_ON_RED_ROW, GREEN_ON_BLUE_ROW, BLUE = SITES = (0, 0), (0, 1), (1, 0), (1, 1)
RED_AND_BLUE, GREENS = (RED, BLUE), (GREEN_ON_RED_ROW, GREEN_ON_BLUE_ROW)
OPPOSITE = {RED: BLUE, BLUE: RED}
H, V = AXES = (0, 1), (1, 0)
SIDES = (0, -1), (0, 1), (-1, 0), (1, 0)
CORNERS = (-1, -1), (1, 1), (-1, 1), (1, -1)


def _overlap(first: "Plane", second: "Plane") -> tuple[NDArray, NDArray, int]:
    """Both planes' values where both have some, and where that starts. Written out, as it runs under the GIL."""
    mine, theirs, lead, trail = first.values, second.values, second.start - first.start, second.stop - first.stop
    if lead > 0 or trail < 0:
        mine = mine[..., lead if lead > 0 else 0 : trail if trail < 0 else None]
    if lead < 0 or trail > 0:
        theirs = theirs[..., -lead if lead < 0 else 0 : -trail if trail > 0 else None]
    return mine, theirs, second.start if lead > 0 else first.start


def _operator(function: Callable[..., NDArray], reverse: bool = False) -> Callable[["Plane", Operand], "Plane"]:
    def operator(self: "Plane", other: Operand) -> "Plane":
        if not isinstance(other, Plane):
            values = function(other, self.values) if reverse else function(self.values, other)
            return Plane(values, self.start, self.stride)
        mine, theirs, start = _overlap(self, other)
        return Plane(function(mine, theirs), start, self.stride)

    return operator


class Plane:
    """The values at flat positions `start` to `stop` of a rectangle that is `stride` wide.

    Leading axes of `values`, if any, are channels.
    """

    __slots__ = ("start", "stop", "stride", "values")

    def __init__(self, values: NDArray, start: int, stride: int) -> None:
        self.values, self.start, self.stop, self.stride = values, start, start + values.shape[-1], stride

    def span(self, start: int, stop: int) -> NDArray:
        return self.values[..., start - self.start : stop - self.start]

    def at(self, down: int, right: int) -> "Plane":
        """The plane that holds, at each position, this neighbour's value."""
        return Plane(self.values, self.start - down * self.stride - right, self.stride)

    def holding(self, values: NDArray) -> "Plane":
        return Plane(values, self.start, self.stride)

    def channels(self) -> list["Plane"]:
        return [self.holding(values) for values in self.values]

    def crop(self, region: Region) -> NDArray:
        """A two-dimensional view."""
        first = region.top * self.stride + region.left
        if first < self.start or first + (region.height - 1) * self.stride + region.width > self.stop:
            raise IndexError("the method reaches further than the halo in its registry row")
        values = np.ascontiguousarray(self.values)
        size = values.itemsize
        shape, strides = (region.height, region.width), (self.stride * size, size)
        return np.ndarray(shape, values.dtype, values.data, (first - self.start) * size, strides)

    def update(self, function: np.ufunc, other: Operand) -> "Plane":
        """An operation in place, for a plane that nothing else refers to."""
        if not isinstance(other, Plane):
            function(self.values, other, out=self.values)
            return self
        mine, theirs, start = _overlap(self, other)
        return Plane(function(mine, theirs, mine), start, self.stride)

    __add__ = __radd__ = _operator(np.add)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reverse=True)
    __mul__ = __rmul__ = _operator(np.multiply)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reverse=True)
    __lt__, __le__, __gt__ = _operator(np.less), _operator(np.less_equal), _operator(np.greater)
    __and__ = _operator(np.bitwise_and)

    def __abs__(self) -> "Plane":
        return self.holding(np.abs(self.values))

    def square(self) -> "Plane":
        return self.holding(np.square(self.values))

    def clip(self, low: float = -np.inf, high: float = np.inf) -> "Plane":
        return self.holding(self.values.clip(low, high))

    def count(self) -> "Plane":
        """A mask as 0 and 1, in bytes."""
        return self.holding(self.values.view(np.int8))


minimum, maximum = _operator(np.minimum), _operator(np.maximum)


def clamp(plane: Plane, low: Plane, high: Plane) -> Plane:
    return minimum(maximum(plane, low), high)


def stack(planes: Iterable[Plane]) -> Plane:
    """Planes as the channels of one."""
    planes = list(planes)
    start, stop = max(plane.start for plane in planes), min(plane.stop for plane in planes)
    return Plane(np.stack([plane.span(start, stop) for plane in planes]), start, planes[0].stride)


def total(planes: Iterable[Plane]) -> Plane:
    first, *rest = planes
    if not rest:
        return first
    result = first + rest[0]
    for plane in rest[1:]:
        result = result.update(np.add, plane)
    return result


def mean(planes: Iterable[Plane]) -> Plane:
    planes = list(planes)
    return total(planes).update(np.multiply, 1 / len(planes)) if len(planes) > 1 else planes[0]


def distance(first: Plane, second: Plane) -> Plane:
    difference = first - second
    np.abs(difference.values, out=difference.values)
    return difference


class Grid(dict[Site, Plane]):
    """A picture as one plane for each site of the pattern. Filters take a missing site as zero."""

    def __init__(self, planes: Mapping[Site, Plane], pattern: Pattern = RGGB) -> None:
        super().__init__(planes)
        self.pattern, self.period = pattern, pattern.period

    @classmethod
    def of(cls, plane_at: Callable[[Site], Plane]) -> "Grid":
        return cls({site: plane_at(site) for site in SITES})

    @classmethod
    def split(cls, tile: NDArray, pattern: Pattern = RGGB) -> "Grid":
        down, across = pattern.period
        planes = {
            (y, x): Plane(tile[y::down, x::across].astype(np.float32, order="C").ravel(), 0, tile.shape[1] // across)
            for y in range(down)
            for x in range(across)
        }
        return cls(planes, pattern)

    def join(self) -> NDArray:
        """The inverse of `split`."""
        (down, across), width = self.period, self[0, 0].stride
        cells = stack(self[site] for site in sorted(self)).values.reshape(down, across, -1, width)
        return cells.transpose(2, 0, 3, 1).reshape(-1, width * across)

    def each(self, function: Callable[..., Plane], *others: "Grid") -> "Grid":
        planes = {site: function(plane, *(other[site] for other in others)) for site, plane in self.items()}
        return Grid(planes, self.pattern)

    def only(self, *sites: Site) -> "Grid":
        return Grid({site: self[site] for site in sites}, self.pattern)

    def replacing(self, planes: Mapping[Site, Plane]) -> "Grid":
        return Grid({**self, **planes}, self.pattern)

    def site_at(self, site: Site, down: int, right: int) -> Site:
        return (site[0] + down) % self.period[0], (site[1] + right) % self.period[1]

    def at(self, site: Site, down: int, right: int) -> Plane:
        """For each pixel of a site, its neighbour this many pixels away."""
        y, x = site[0] + down, site[1] + right
        rows, columns = self.period
        plane = self[y % rows, x % columns]
        shift = y // rows * plane.stride + x // columns
        return Plane(plane.values, plane.start - shift, plane.stride) if shift else plane

    def line(self, site: Site, step: Step) -> Callable[[int], Plane]:
        """`line(site, H)(k)` is the neighbour k pixels to the right."""
        return lambda k: self.at(site, k * step[0], k * step[1])

    def around(self, site: Site, steps: Iterable[Step]) -> list[Plane]:
        return [self.at(site, *step) for step in steps]

    def __add__(self, other: "Grid") -> "Grid":
        return self.each(Plane.__add__, other)

    def __sub__(self, other: "Grid") -> "Grid":
        return self.each(Plane.__sub__, other)

    def __mul__(self, other: "Grid") -> "Grid":
        return self.each(Plane.__mul__, other)


class Rgb(NamedTuple):
    red: Grid
    green: Grid
    blue: Grid
