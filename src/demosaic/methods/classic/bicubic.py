"""Bicubic interpolation of each channel separately."""

from demosaic.methods.shared.differences import green_from
from demosaic.planes import BLUE, RED, Grid, Plane, Rgb, Site
from demosaic.planes.filters import CUBIC, separable, weighted_sum

_TAPS = [(k, CUBIC[k + 3]) for k in (-3, -1, 1, 3)]


def interpolate(mosaic: Grid) -> Rgb:
    def green(site: Site) -> Plane:
        # The green samples form a square lattice rotated by 45 degrees, and a missing pixel is the centre of a square.
        return weighted_sum((a * b, mosaic.at(site, (i + j) // 2, (i - j) // 2)) for i, a in _TAPS for j, b in _TAPS)

    return Rgb(separable(mosaic.only(RED), CUBIC), green_from(mosaic, green), separable(mosaic.only(BLUE), CUBIC))
