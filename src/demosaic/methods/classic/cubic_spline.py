"""Li and Randhawa's cubic spline along an edge orientation map, here for red and blue too."""

from demosaic.methods.shared.differences import green_from
from demosaic.methods.shared.directional import gradient
from demosaic.planes import BLUE, GREENS, OPPOSITE, RED, RED_AND_BLUE, Grid, H, Plane, Rgb, Site, V, mean, select
from demosaic.planes.filters import box, convolve, kernel, separable

# The middle of the spline through four samples of one colour whose slopes follow the three of the other.
SPLINE = kernel([1, -8, 23, 16, 23, -8, 1], 48)


def _green(mosaic: Grid, window: int) -> Grid:
    votes = Grid.bayer(lambda site: (gradient(mosaic, site, V) < gradient(mosaic, site, H)).count())
    vertical_votes = separable(votes, box(window), sites=RED_AND_BLUE)

    def green_at(site: Site) -> Plane:
        vertical = vertical_votes[site] > window * window // 2
        return select(vertical, convolve(mosaic, site, V, SPLINE), convolve(mosaic, site, H, SPLINE))

    return green_from(mosaic, green_at)


def interpolate(mosaic: Grid, window: int) -> Rgb:
    green = _green(mosaic, window)

    def colour(own: Site) -> Grid:
        result = mosaic.only(own)
        for site in GREENS:
            result[site] = convolve(mosaic, site, H if site[0] == own[0] else V, SPLINE)
        guide = result.replacing(mosaic.only(OPPOSITE[own]))
        result[OPPOSITE[own]] = mean(convolve(guide, OPPOSITE[own], step, SPLINE) for step in (H, V))
        return result

    return Rgb(colour(RED), green, colour(BLUE))
