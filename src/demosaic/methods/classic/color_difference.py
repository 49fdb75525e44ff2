"""Yuk, Au, Li and Lam's method: it interpolates colour differences along the direction in which they are smoother."""

from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import average, predict
from demosaic.planes import CORNERS, GREENS, OPPOSITE, Grid, H, Offset, Plane, Rgb, Site, V, distance, mean


def _smoother(horizontal: Plane, vertical: Plane) -> Plane:
    """Returns whichever estimate differs less from its counterparts two pixels away in its own direction."""

    def variation(estimate: Plane, step: Offset) -> Plane:
        return distance(estimate, estimate.at(*step)) + distance(estimate, estimate.at(-step[0], -step[1]))

    # `select` would round differently from this sum and so break later ties differently. A classic method's output must
    # not change between releases.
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
