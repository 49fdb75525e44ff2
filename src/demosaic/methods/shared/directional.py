"""Estimates along a row or a column, and the choice between them."""

from demosaic.planes import Grid, Offset, Plane, Site, distance, mean, select
from demosaic.planes.filters import convolve, kernel

PREDICTOR = kernel([-1, 2, 2, 2, -1], 4)


def average(mosaic: Grid, site: Site, step: Offset) -> Plane:
    """Returns the mean of the two neighbours along `step`."""
    m = mosaic.line(site, step)
    return mean([m(-1), m(1)])


def predict(mosaic: Grid, site: Site, step: Offset) -> Plane:
    """Estimates the neighbours' colour at a site: their mean, corrected by the second difference of its own colour."""
    return convolve(mosaic, site, step, PREDICTOR)


def gradient(mosaic: Grid, site: Site, step: Offset) -> Plane:
    m = mosaic.line(site, step)
    return distance(m(-1), m(1))


def curvature(mosaic: Grid, site: Site, step: Offset, reach: int = 2) -> Plane:
    """Returns the magnitude of the second difference along `step`."""
    m = mosaic.line(site, step)
    return distance(m(-reach) + m(reach), m(0) * 2)


def by_lower_cost(first_cost: Plane, second_cost: Plane, first: Plane, second: Plane, margin: float = 0) -> Plane:
    """Returns the estimate whose cost is lower by more than `margin`, and otherwise the mean of the two."""
    lead = second_cost - first_cost
    share_of_first = select(lead > margin, 1, select(lead < -margin, 0, 0.5))
    return (first - second) * share_of_first + second
