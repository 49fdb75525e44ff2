"""Residual interpolation: a tentative estimate from a guide, plus its interpolated error at the samples."""

from collections.abc import Callable

from demosaic.methods.shared.directional import average
from demosaic.planes import BLUE, RED, Grid, Offset, Rgb, Site
from demosaic.planes.filters import Kernel, separable


def filled_line(mosaic: Grid, own: Site, axis: Offset) -> Grid:
    """The colour that `own` measures, along the rows or columns that it lies on: the mean of two between samples."""
    between = mosaic.site_at(own, *axis)
    return mosaic.only(own).replacing({between: average(mosaic, between, axis)})


def corrected_line(mosaic: Grid, own: Site, axis: Offset, tentative: Grid) -> Grid:
    """The same from a tentative estimate at both sites of those lines, corrected by the mean of two residuals."""
    between = mosaic.site_at(own, *axis)
    return mosaic.only(own).replacing(
        {between: tentative[between] + average(mosaic.only(own) - tentative, between, axis)}
    )


def with_residuals(mosaic: Grid, green: Grid, tentative_of: Callable[[Site], Grid], taps: Kernel) -> Rgb:
    """Red and blue from tentative estimates at every site. Measured samples stay as they are."""

    def color(own: Site) -> Grid:
        tentative = tentative_of(own)
        return (tentative + separable(mosaic.only(own) - tentative, taps)).replacing(mosaic.only(own))

    return Rgb(color(RED), green, color(BLUE))
