"""Demosaicking by directional variances, refined with a cross-shaped median filter."""

from collections.abc import Sequence

from demosaic.methods.shared.differences import fill, green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import by_lower_cost, predict
from demosaic.methods.shared.medians import median_of_nine
from demosaic.planes import GREENS, Grid, H, Offset, Plane, Rgb, Site, V, mean, select
from demosaic.planes.filters import LINEAR, along, box, kernel, separable

CROSS = [(0, 0), *((k, 0) for k in (-2, -1, 1, 2)), *((0, k) for k in (-2, -1, 1, 2))]
THREE_NEAREST = kernel([1, 0, 1, 0, 1], 3)


def _variance(mosaic: Grid, site: Site, step: Offset, offsets: Sequence[int]) -> Plane:
    samples = [mosaic.line(site, step)(k) for k in offsets]
    centre = mean(samples)
    return mean((sample - centre).square() for sample in samples)


def _cost(mosaic: Grid, step: Offset) -> Grid:
    own_color = Grid.bayer(lambda site: _variance(mosaic, site, step, (-2, 0, 2)))
    neighbours = Grid.bayer(lambda site: _variance(mosaic, site, step, (-3, -1, 1, 3)))
    return neighbours + along(own_color, (step[1], step[0]), box(3))


def interpolate(mosaic: Grid, delta: float, refine: int) -> Rgb:
    cost = {H: _cost(mosaic, H), V: _cost(mosaic, V)}
    green = green_from(
        mosaic,
        lambda site: by_lower_cost(
            cost[H][site], cost[V][site], predict(mosaic, site, H), predict(mosaic, site, V), delta
        ),
    )

    def difference(own: Site) -> Grid:
        filled = separable(measured_difference(mosaic, green, own), LINEAR)
        for site in GREENS:
            towards_own, across = (H, V) if site[0] == own[0] else (V, H)
            six_nearest = along(filled, across, THREE_NEAREST, [site])[site]
            filled[site] = select(cost[across][site] + delta < cost[towards_own][site], six_nearest, filled[site])
        return filled

    if not refine:
        return with_differences(mosaic, green, difference)
    refined = green_from(mosaic, lambda site: mosaic[site] - median_of_nine(difference(site).around(site, CROSS)))
    return fill(mosaic, refined)
