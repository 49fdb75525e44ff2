"""Linear filters on grids. Kernels are centred, and their taps are one pixel apart."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from demosaic.planes.grid import Grid
from demosaic.planes.plane import Plane, total
from demosaic.planes.sites import H, Offset, Site, V

Kernel = Sequence[float]


def kernel(taps: Iterable[float], divisor: float = 1) -> tuple[float, ...]:
    return tuple(tap / divisor for tap in taps)


def box(size: int) -> Kernel:
    return (1,) * size


LINEAR = kernel([1, 2, 1], 2)
CUBIC = kernel([-1, 0, 9, 16, 9, 0, -1], 16)
HALF_BAND = kernel(CUBIC, 2)


def weighted_sum(terms: Iterable[tuple[float, Plane]]) -> Plane:
    """Returns the weighted sum. Planes of equal weight are added first, which saves multiplications."""
    groups: dict[float, list[Plane]] = defaultdict(list)
    for weight, plane in terms:
        groups[weight].append(plane)
    unweighted = groups.pop(1, [])
    return total([*(total(planes) * weight for weight, planes in groups.items()), *unweighted])


def _taps(grid: Grid, site: Site, step: Offset, taps: Kernel) -> list[tuple[float, Plane]]:
    offsets = ((weight, k * step[0], k * step[1]) for k, weight in enumerate(taps, -(len(taps) // 2)))
    return [(weight, grid.at(site, y, x)) for weight, y, x in offsets if weight and grid.site_at(site, y, x) in grid]


def convolve(grid: Grid, site: Site, step: Offset, taps: Kernel) -> Plane:
    """Returns the result of a 1-D filter at one site, along the direction `step`."""
    return weighted_sum(_taps(grid, site, step, taps))


def _all_or(sites: Iterable[Site] | None, grid: Grid) -> list[Site]:
    return [(y, x) for y in range(grid.period[0]) for x in range(grid.period[1])] if sites is None else list(sites)


def along(grid: Grid, step: Offset, taps: Kernel, sites: Iterable[Site] | None = None) -> Grid:
    """Applies a 1-D filter at `sites` (by default all sites), omitting those where it meets no sample."""
    terms = {site: _taps(grid, site, step, taps) for site in _all_or(sites, grid)}
    return grid.like({site: weighted_sum(found) for site, found in terms.items() if found})


def separable(grid: Grid, across: Kernel, down: Kernel | None = None, sites: Iterable[Site] | None = None) -> Grid:
    """Filters the rows and then the columns, with the same kernel unless `down` is given."""
    sites = _all_or(sites, grid)
    columns = sorted({x for _, x in sites})
    rows = along(grid, H, across, [(y, x) for y in range(grid.period[0]) for x in columns])
    return along(rows, V, down or across, sites)


def smooth(plane: Plane, taps: Kernel) -> Plane:
    """Filters one plane along both axes. Here the taps are one cell apart."""
    offsets = [(k, weight) for k, weight in enumerate(taps, -(len(taps) // 2)) if weight]
    rows = weighted_sum((weight, plane.at(0, k)) for k, weight in offsets)
    return weighted_sum((weight, rows.at(k, 0)) for k, weight in offsets)


def weighted_mean(weights: Sequence[Plane], planes: Iterable[Plane]) -> Plane:
    products = (weight * plane for weight, plane in zip(weights, planes, strict=True))
    return total(products) / total(weights)
