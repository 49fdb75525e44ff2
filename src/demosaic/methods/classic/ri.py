"""Kiku, Monno, Tanaka and Okutomi's residual interpolation (RI) of 2013."""

import math

from demosaic.methods.classic.gbtf import color_minus_green, fuse_green
from demosaic.methods.shared.guided import Windows, fitted, plain_slope
from demosaic.methods.shared.residuals import corrected_line, filled_line, with_residuals
from demosaic.planes import AXES, SITES, Grid, Offset, Plane, Rgb, Site
from demosaic.planes.filters import LINEAR, kernel

_BELL = [math.exp(-(n**2) / 2) for n in range(5)]
ONE_SIDED_GAUSSIAN = kernel(_BELL, sum(_BELL))
REACH, GRADIENT_WINDOW = 5, 5
# This floor bounds the slope where the guide is flat. It is a variance of 0.65 on a scale where white is 255.
LEAST_VARIANCE = 0.65 / 255**2


def _tentative(windows: Windows, guide: Grid, samples: Grid) -> Grid:
    return fitted(windows, guide, samples, plain_slope(windows, guide, samples, LEAST_VARIANCE))


def _other_color_along(mosaic: Grid, axis: Offset) -> Grid:
    """Estimates, at each pixel, the colour that its two neighbours on this axis measure."""

    def at(site: Site) -> Plane:
        neighbour = mosaic.site_at(site, *axis)
        windows = Windows((REACH * axis[0], REACH * axis[1]), (site, neighbour))
        tentative = _tentative(windows, filled_line(mosaic, site, axis), mosaic.only(neighbour))
        return corrected_line(mosaic, neighbour, axis, tentative)[site]

    return mosaic.by_site(at)


def interpolate(mosaic: Grid) -> Rgb:
    differences = {axis: color_minus_green(mosaic, _other_color_along(mosaic, axis)) for axis in AXES}
    green = fuse_green(mosaic, differences, ONE_SIDED_GAUSSIAN, GRADIENT_WINDOW)
    square = Windows((REACH, REACH), SITES)
    return with_residuals(mosaic, green, lambda own: _tentative(square, green, mosaic.only(own)), LINEAR)
