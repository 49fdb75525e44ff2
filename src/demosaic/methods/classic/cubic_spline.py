"""Li and Randhawa's cubic spline interpolation along an edge orientation map, applied here to red and blue too."""

from demosaic.methods.shared.differences import green_from
from demosaic.methods.shared.directional import gradient
from demosaic.planes import BLUE, GREENS, OPPOSITE, RED, Grid, H, Plane, Rgb, Site, V, mean, select, show
from demosaic.planes.filters import box, convolve, kernel, separable

# This filter gives the midpoint of a spline through four samples of one colour, whose slopes follow the three samples
# of the other colour between them.
SPLINE = kernel([1, -8, 23, 16, 23, -8, 1], 48)


def _green(mosaic: Grid, window: int) -> Grid:
    votes = Grid.bayer(lambda site: (gradient(mosaic, site, V) < gradient(mosaic, site, H)).count())
    vertical = separable(votes, box(window)).each(lambda count: count > window * window // 2)
    show("orientation-raw", votes)
    show("orientation", vertical.each(Plane.count))

    def green_at(site: Site) -> Plane:
        return select(vertical[site], convolve(mosaic, site, V, SPLINE), convolve(mosaic, site, H, SPLINE))

    return green_from(mosaic, green_at)


def interpolate(mosaic: Grid, window: int) -> Rgb:
    green = _green(mosaic, window)

    def color(own: Site) -> Grid:
        result = mosaic.only(own)
        for site in GREENS:
            result[site] = convolve(mosaic, site, H if site[0] == own[0] else V, SPLINE)
        guide = result.replacing(mosaic.only(OPPOSITE[own]))
        result[OPPOSITE[own]] = mean(convolve(guide, OPPOSITE[own], step, SPLINE) for step in (H, V))
        return result

    return Rgb(color(RED), green, color(BLUE))
