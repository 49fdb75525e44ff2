"""Monno, Kiku, Tanaka and Okutomi's adaptive residual interpolation (ARI), with red and blue as in the 2015 paper.

Green is refined in four independent chains: with a plain fit and with a Laplacian fit, each along rows and along
columns. Each chain iterates with ever larger windows, and each pixel keeps the iteration that changed it least.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from demosaic.methods.shared.differences import green_from
from demosaic.methods.shared.directional import gradient
from demosaic.methods.shared.guided import Windows, fitted, laplacian_slope, plain_slope
from demosaic.methods.shared.residuals import corrected_line, filled_line, with_residuals
from demosaic.planes import AXES, RED_AND_BLUE, SITES, Grid, H, Offset, Plane, Rgb, Site, minimum, select
from demosaic.planes.filters import CUBIC, kernel, separable, weighted_mean

_BELL = [math.exp(-(n**2) / 8) for n in range(-2, 3)]
GAUSSIAN = kernel(_BELL, sum(_BELL))
# The radius of the first iteration's windows along and across a chain's direction. Each iteration adds a pixel to both.
PLAIN_REACH, LAPLACIAN_REACH = (2, 1), (4, 0)
COLOR_REACH = 5
# The published constants are for a white of 255.
REGULARISER, LEAST_FIT_ERROR, LEAST_COST = 1e-10 / 255**2, 1e-6 / 255**2, 1e-10 / 255**3


class _Candidate(NamedTuple):
    """An estimate of green at the red and blue sites, with the cost of the iteration that produced it."""

    green: Grid
    cost: Grid


def _weight_of_fit(mean_square: Plane) -> Plane:
    return 1 / mean_square.clip(LEAST_FIT_ERROR).sqrt()


def _iterations(mosaic: Grid, axis: Offset, by_laplacian: bool, count: int) -> Iterator[_Candidate]:
    partner = {site: mosaic.site_at(site, *axis) for site in SITES}
    # For each site, the colour that it measures, interpolated along the rows or columns that contain the site.
    lines = {site: filled_line(mosaic, site, axis) for site in SITES}

    def tentative(own: Site, along: int, across: int) -> Grid:
        windows = Windows((across, along) if axis == H else (along, across), sorted((own, partner[own])))
        guide, target = lines[partner[own]], lines[own]
        if by_laplacian:
            slope = laplacian_slope(windows, guide, target.only(own), [axis], REGULARISER)
        else:
            slope = plain_slope(windows, guide, target, REGULARISER)
        return fitted(windows, guide, target, slope, _weight_of_fit)

    def cost(changes: dict[Site, Grid]) -> Grid:
        size = mosaic.by_site(lambda site: abs(changes[site][site]) + abs(changes[partner[site]][site]))
        roughness = mosaic.by_site(
            lambda site: gradient(changes[site], site, axis) + gradient(changes[partner[site]], site, axis)
        )
        size, roughness = (separable(grid, GAUSSIAN, sites=RED_AND_BLUE) for grid in (size, roughness))
        return size * size * roughness

    along, across = LAPLACIAN_REACH if by_laplacian else PLAIN_REACH
    for growth in range(count):
        tentatives = {site: tentative(site, along + growth, across + growth) for site in SITES}
        changes = {site: lines[site] - tentatives[site] for site in SITES}
        lines = {site: corrected_line(mosaic, site, axis, tentatives[site]) for site in SITES}
        yield _Candidate(mosaic.like({site: lines[partner[site]][site] for site in RED_AND_BLUE}), cost(changes))


def _cheapest(candidates: Iterator[_Candidate]) -> _Candidate:
    best = next(candidates)
    for green, cost in candidates:
        cheaper = cost.each(Plane.__lt__, best.cost)
        best = _Candidate(cheaper.each(select, green, best.green), cost.each(minimum, best.cost))
    return best


def interpolate(mosaic: Grid, iterations: int) -> Rgb:
    chains = [_cheapest(_iterations(mosaic, axis, kind, iterations)) for axis in AXES for kind in (False, True)]

    def green_at(site: Site) -> Plane:
        weights = [1 / (chain.cost[site] + LEAST_COST) for chain in chains]
        return weighted_mean(weights, [chain.green[site] for chain in chains])

    green, square = green_from(mosaic, green_at), Windows((COLOR_REACH, COLOR_REACH), SITES)

    def tentative(own: Site) -> Grid:
        samples = mosaic.only(own)
        return fitted(
            square, green, samples, laplacian_slope(square, green, samples, AXES, REGULARISER), _weight_of_fit
        )

    return with_residuals(mosaic, green, tentative, CUBIC)
