"""Li and Randhawa's method, which takes a weighted median of four one-sided Taylor extrapolations."""

from collections.abc import Callable, Sequence

from demosaic.methods.shared.differences import green_from
from demosaic.methods.shared.directional import gradient
from demosaic.planes import (
    BLUE,
    CORNERS,
    GREENS,
    OPPOSITE,
    RED,
    SIDES,
    Grid,
    Offset,
    Plane,
    Rgb,
    Site,
    clamp,
    maximum,
    mean,
    minimum,
    select,
)
from demosaic.planes.filters import weighted_sum

# Given the channel, the site, four directions and the estimate from each, a selector returns the value to use.
Selector = Callable[[int, Site, Sequence[Offset], Sequence[Plane]], Plane]


def _median_of_six(twice: Sequence[Plane], once: Sequence[Plane]) -> Plane:
    """Returns the median of a, a, b, b, c, d, which is the mean of c and d after clamping each between a and b."""
    low, high = minimum(*twice), maximum(*twice)
    return mean(clamp(estimate, low, high) for estimate in once)


def extrapolate(mosaic: Grid, choose: Selector) -> Rgb:
    def green_at(site: Site) -> Plane:
        lines = (mosaic.line(site, step) for step in SIDES)
        estimates = [weighted_sum([(0.75, m(1) + m(0) - m(2)), (0.25, m(3))]) for m in lines]
        return choose(1, site, SIDES, estimates)

    green = green_from(mosaic, green_at)

    def color(channel: int, own: Site) -> Grid:
        result = mosaic.only(own)
        for sites, steps in (([OPPOSITE[own]], CORNERS), (GREENS, SIDES)):
            known = result - green
            for site in sites:
                result[site] = choose(channel, site, steps, [green[site] + each for each in known.around(site, steps)])
        return result

    return Rgb(color(0, RED), green, color(2, BLUE))


def interpolate(mosaic: Grid) -> Rgb:
    def weighted_median(_channel: int, site: Site, steps: Sequence[Offset], estimates: Sequence[Plane]) -> Plane:
        first, second = estimates[:2], estimates[2:]
        edge_along_second = gradient(mosaic, site, steps[2]) < gradient(mosaic, site, steps[0])
        return select(edge_along_second, _median_of_six(second, first), _median_of_six(first, second))

    return extrapolate(mosaic, weighted_median)
