"""A picture as one plane for each site of a cell."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from demosaic.core.pattern import RGGB, Pattern
from demosaic.planes.plane import Plane
from demosaic.planes.sites import SITES, Offset, Site


class Grid(dict[Site, Plane]):
    """A picture as a mapping from each site of a cell to its plane.

    `pattern` gives the size of a cell and the colour that each site measures. Filters treat a missing site as 0.
    """

    def __init__(self, planes: Mapping[Site, Plane], pattern: Pattern) -> None:
        super().__init__(planes)
        self.pattern, self.period = pattern, pattern.period

    @classmethod
    def bayer(cls, plane_at: Callable[[Site], Plane]) -> "Grid":
        """Builds an RGGB grid by calling `plane_at` for each of the four sites."""
        return cls({site: plane_at(site) for site in SITES}, RGGB)

    def like(self, planes: Mapping[Site, Plane]) -> "Grid":
        """Returns a grid of other planes with the same pattern."""
        return Grid(planes, self.pattern)

    def by_site(self, plane_at: Callable[[Site], Plane]) -> "Grid":
        """Builds a grid by calling `plane_at` for each site that this grid has."""
        return self.like({site: plane_at(site) for site in self})

    def each(self, function: Callable[..., Plane], *others: "Grid") -> "Grid":
        """Applies a function to each plane, together with the other grids' planes at the same site."""
        return self.by_site(lambda site: function(self[site], *(other[site] for other in others)))

    def only(self, *sites: Site) -> "Grid":
        return self.like({site: self[site] for site in sites})

    def replacing(self, planes: Mapping[Site, Plane]) -> "Grid":
        return self.like({**self, **planes})

    def color_at(self, site: Site) -> int:
        """Returns 0, 1 or 2 for a site that measures red, green or blue."""
        return int(self.pattern.colors[site])

    def filter_at(self, site: Site) -> int:
        """Returns the index of the site's filter among the pattern's filters. For RGB filters it equals the colour."""
        return int(self.pattern.filter_indices[site])

    def site_at(self, site: Site, down: int, right: int) -> Site:
        return (site[0] + down) % self.period[0], (site[1] + right) % self.period[1]

    def at(self, site: Site, down: int, right: int) -> Plane:
        """Returns the plane that holds, for each pixel of a site, its neighbour this many pixels away."""
        y, x = site[0] + down, site[1] + right
        rows, columns = self.period
        return self[y % rows, x % columns].at(y // rows, x // columns)

    def line(self, site: Site, step: Offset) -> Callable[[int], Plane]:
        """Returns an accessor for the neighbours along one axis: `line(site, H)(k)` lies k pixels to the right."""
        return lambda k: self.at(site, k * step[0], k * step[1])

    def around(self, site: Site, offsets: Iterable[Offset]) -> list[Plane]:
        return [self.at(site, *offset) for offset in offsets]

    def nearest(self, site: Site, channel: int) -> list[Plane]:
        """Returns the nearest samples of one filter. At a site of that filter, that is the site's own sample."""
        return self.around(site, self.pattern.shifted(*site).nearest(channel))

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

    def each(self, function: Callable[[Plane], Plane]) -> "Rgb":
        """Applies a function to every plane of every channel."""
        return Rgb(*(grid.each(function) for grid in self))

    def by_pixel(self, function: Callable[[Plane, Plane, Plane], Iterable[Plane]]) -> "Rgb":
        """Applies a function that maps the red, green and blue planes of a site to three new planes."""
        pixels = {site: list(function(*(grid[site] for grid in self))) for site in self.red}
        return Rgb(*(self.red.like({site: pixel[channel] for site, pixel in pixels.items()}) for channel in range(3)))

    def sampled(self) -> Grid:
        """Returns the mosaic that the pattern would record of this picture."""
        return self.red.by_site(lambda site: self[self.red.color_at(site)][site])
