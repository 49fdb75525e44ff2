"""Residual interpolation, which corrects a tentative estimate by interpolating its errors at the measured samples."""

from collections.abc import Callable

from demosaic.methods.shared.directional import average
from demosaic.planes import BLUE, RED, Grid, Offset, Rgb, Site
from demosaic.planes.filters import Kernel, separable


def filled_line(mosaic: Grid, own: Site, axis: Offset) -> Grid:
    """Interpolates the colour of the site `own` linearly along the rows or columns that contain it."""
    between = mosaic.site_at(own, *axis)
    return mosaic.only(own).replacing({between: average(mosaic, between, axis)})


def corrected_line(mosaic: Grid, own: Site, axis: Offset, tentative: Grid) -> Grid:
    """Interpolates like `filled_line`, but as a tentative estimate plus the mean of the two neighbouring residuals."""
    between = mosaic.site_at(own, *axis)
    return mosaic.only(own).replacing(
        {between: tentative[between] + average(mosaic.only(own) - tentative, between, axis)}
    )


def with_residuals(mosaic: Grid, green: Grid, tentative_of: Callable[[Site], Grid], taps: Kernel) -> Rgb:
    """Builds red and blue from tentative estimates plus interpolated residuals. Measured samples are unchanged."""

    def color(own: Site) -> Grid:
        tentative = tentative_of(own)
        return (tentative + separable(mosaic.only(own) - tentative, taps)).replacing(mosaic.only(own))

    return Rgb(color(RED), green, color(BLUE))
