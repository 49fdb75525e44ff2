"""Yuk, Au, Li and Lam: interpolation in colour-difference space, along the direction in which it is smoother."""

from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import average, predict
from demosaic.planes import CORNERS, GREENS, OPPOSITE, Grid, H, Offset, Plane, Rgb, Site, V, distance, mean


def _smoother(horizontal: Plane, vertical: Plane) -> Plane:
    """The estimate that differs less from the like estimates two pixels away in its own direction."""

    def variation(estimate: Plane, step: Offset) -> Plane:
        return distance(estimate, estimate.at(*step)) + distance(estimate, estimate.at(-step[0], -step[1]))

    # A sum and not `select`: later ties fall by its rounding, and a classic's output is fixed.
    return (vertical - horizontal) * (variation(vertical, V) < variation(horizontal, H)) + horizontal


def interpolate(mosaic: Grid) -> Rgb:
    def green_at(site: Site) -> Plane:
        return mosaic[site] - _smoother(
            mosaic[site] - predict(mosaic, site, H), mosaic[site] - predict(mosaic, site, V)
        )

    green = green_from(mosaic, green_at)

    def difference(own: Site) -> Grid:
        known = measured_difference(mosaic, green, own)
        known[OPPOSITE[own]] = mean(known.around(OPPOSITE[own], CORNERS))
        return known.replacing({site: _smoother(average(known, site, H), average(known, site, V)) for site in GREENS})

    return with_differences(mosaic, green, difference)
