"""The guided filter, which models one colour as a linear function of another in the window round each pixel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from demosaic.planes import Grid, H, Offset, Plane, Site, V, maximum
from demosaic.planes.filters import weighted_sum

# A variance is a difference of float32 means. Below this fraction of the mean square it is only rounding error.
ROUNDING = 2.0**-21


def _running_sum(plane: Plane, cells: int, axis: Offset) -> Plane:
    """Returns the sum of `cells` consecutive cells, starting at each cell.

    Shared partial sums keep a long run cheap.
    """
    if cells == 1:
        return plane
    head = cells - 1 if cells % 2 else cells // 2
    return _running_sum(plane, head, axis) + _running_sum(plane, cells - head, axis).at(head * axis[0], head * axis[1])


def _sum_along(grid: Grid, site: Site, axis: Offset, reach: int) -> tuple[Plane, int]:
    """Returns the sum and the count of the grid's pixels within `reach` of a site along one axis."""
    line = grid.line(site, axis)
    known = [k for k in range(-reach, reach + 1) if grid.site_at(site, k * axis[0], k * axis[1]) in grid]
    if len(known) < max(2 * reach + 1, 2):
        return _running_sum(line(known[0]), len(known), axis), len(known)
    # The grid has both sites of each cell, so add whole cells and then the one remaining pixel.
    starts_a_cell = (site[axis == H] + reach) % 2 == 0
    first, left_over = (-reach, reach) if starts_a_cell else (1 - reach, -reach)
    return _running_sum(line(first) + line(first + 1), reach, axis) + line(left_over), len(known)


@dataclass(frozen=True)
class Windows:
    """The windows round each pixel of the sites in `centres`. `reach` is their vertical and horizontal radius."""

    reach: Offset
    centres: Sequence[Site]

    def mean(self, grid: Grid) -> Grid:
        """Returns each window's mean. The grid may have one site, one row or column of a cell, or all sites."""

        def mean_at(centre: Site) -> Plane:
            rows = {(y, centre[1]): _sum_along(grid, (y, centre[1]), H, self.reach[1]) for y, _ in grid}
            sums = grid.like({site: plane for site, (plane, _) in rows.items()})
            summed, height = _sum_along(sums, centre, V, self.reach[0])
            return summed * (1 / (height * next(width for _, width in rows.values())))

        return grid.like({centre: mean_at(centre) for centre in self.centres})

    def covariance(self, first: Grid, second: Grid) -> Grid:
        """Returns each window's covariance, over the sites that both grids have."""
        return self.mean(first * second) - self.mean(first) * self.mean(second)

    def variance(self, grid: Grid, least: float) -> Grid:
        """Returns each window's variance, with a floor of `least` plus the rounding error of float32."""
        return self.covariance(grid, grid).each(
            lambda variance, squares: maximum(variance, squares * ROUNDING + least), self.mean(grid * grid)
        )

    def pooled(self, grid: Grid) -> Grid:
        """Sums a per-window value over all the windows that cover each pixel, up to a constant factor."""
        return self.mean(grid)

    def fit_error(self, guide: Grid, target: Grid, slope: Grid, offset: Grid) -> Grid:
        """Returns the mean squared residual of each window's linear fit, floored at the rounding error of float32."""
        covariance = self.covariance(guide, target)
        fit_error = self.covariance(target, target) + slope * (
            slope * self.covariance(guide, guide) - covariance - covariance
        )
        return fit_error.each(lambda plane, squares: maximum(plane, squares * ROUNDING), self.mean(target * target))


def plain_slope(windows: Windows, guide: Grid, target: Grid, least_variance: float) -> Grid:
    """Returns each window's least-squares slope, over the sites that `target` has."""
    guide = guide.only(*target)
    return windows.covariance(guide, target).each(Plane.__truediv__, windows.variance(guide, least_variance))


def _laplacian(plane: Plane, axes: Sequence[Offset]) -> Plane:
    """Returns the second differences between cells, summed over the axes."""
    neighbours = [(-1.0, plane.at(k * y, k * x)) for y, x in axes for k in (-1, 1)]
    return weighted_sum([(len(neighbours), plane), *neighbours])


def laplacian_slope(windows: Windows, guide: Grid, target: Grid, axes: Sequence[Offset], regulariser: float) -> Grid:
    """Returns each window's least-squares slope from the guide's Laplacian to the target's, at the target's sites."""
    guide, target = (grid.only(*target).each(lambda plane: _laplacian(plane, axes)) for grid in (guide, target))
    energy = windows.mean(guide * guide).each(lambda plane: plane + regulariser)
    return windows.mean(guide * target).each(Plane.__truediv__, energy)


def fitted(
    windows: Windows, guide: Grid, target: Grid, slope: Grid, weight_of: Callable[[Plane], Plane] | None = None
) -> Grid:
    """Estimates the target at each centre by averaging the linear fits of all the windows that cover it.

    `weight_of` turns a window's mean squared residual into the weight of its fit. Without it the weights are equal.
    """
    known = guide.only(*target)
    offset = windows.mean(target) - slope * windows.mean(known)
    if weight_of is None:
        return guide * windows.mean(slope) + windows.mean(offset)
    weight = windows.fit_error(known, target, slope, offset).each(weight_of)
    lines = guide * windows.pooled(slope * weight) + windows.pooled(offset * weight)
    return lines.each(Plane.__truediv__, windows.pooled(weight))
