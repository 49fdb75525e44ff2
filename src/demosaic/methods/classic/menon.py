"""Menon, Andriani and Calvagno's directional filtering with an a posteriori decision (DDFAPD), and its refinement."""

from demosaic.methods.shared.differences import fill, green_from
from demosaic.methods.shared.directional import predict
from demosaic.planes import BLUE, RED, RED_AND_BLUE, Grid, H, Offset, Plane, Rgb, Site, V, distance, select
from demosaic.planes.filters import Kernel, convolve, kernel, weighted_sum

TWO_NEIGHBOURS, THREE_PIXELS = kernel([1, 0, 1], 2), kernel([1, 1, 1], 3)
# The pairs of same-colour samples in a 5 x 5 window. Each entry is a weight and the offset of the pair's first sample,
# across and along the direction.
PAIRS = [(3, 0, -2), (3, 0, 0), (1, -1, -1), (1, 1, -1), (1, -2, -2), (1, 2, -2), (1, -2, 0), (1, 2, 0)]


def _variation(mosaic: Grid, site: Site, axis: Offset) -> Plane:
    """Returns how much the colour difference varies round a site if green is interpolated along this axis."""
    chroma = mosaic.only(*RED_AND_BLUE).by_site(lambda own: mosaic[own] - predict(mosaic, own, axis))
    steps = chroma.each(lambda plane: distance(plane, plane.at(*axis)))
    return weighted_sum((weight, steps.at(site, *(place if axis == H else place[::-1]))) for weight, *place in PAIRS)


def interpolate(mosaic: Grid) -> Rgb:
    horizontal = {site: _variation(mosaic, site, H) <= _variation(mosaic, site, V) for site in RED_AND_BLUE}

    def directed(grid: Grid, site: Site, taps: Kernel) -> Plane:
        return select(horizontal[site], convolve(grid, site, H, taps), convolve(grid, site, V, taps))

    def with_opposites(rgb: Rgb, taps: Kernel) -> Rgb:
        """Estimates red at the blue sites and blue at the red sites, from R - B along the chosen direction."""
        gap = rgb.red - rgb.blue
        red = rgb.red.replacing({BLUE: mosaic[BLUE] + directed(gap, BLUE, taps)})
        return Rgb(red, rgb.green, rgb.blue.replacing({RED: mosaic[RED] - directed(gap, RED, taps)}))

    green = green_from(
        mosaic, lambda site: select(horizontal[site], predict(mosaic, site, H), predict(mosaic, site, V))
    )
    first = with_opposites(fill(mosaic, green), TWO_NEIGHBOURS)
    colors = {RED: first.red, BLUE: first.blue}
    second = fill(
        mosaic, green_from(mosaic, lambda site: mosaic[site] - directed(colors[site] - green, site, THREE_PIXELS))
    )
    red, blue = second.red.replacing(first.red.only(BLUE)), second.blue.replacing(first.blue.only(RED))
    return with_opposites(Rgb(red, second.green, blue), THREE_PIXELS)
