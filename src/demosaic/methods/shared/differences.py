"""Interpolates red and blue through their differences from green, which are smoother than the colours themselves."""

from collections.abc import Callable

from demosaic.planes import BLUE, RED, RED_AND_BLUE, Grid, Plane, Rgb, Site
from demosaic.planes.filters import LINEAR, Kernel, separable, smooth


def green_from(mosaic: Grid, estimate: Callable[[Site], Plane]) -> Grid:
    """Returns the full green channel: measured at the green sites, and `estimate(site)` at the red and blue sites."""
    return mosaic.replacing({site: estimate(site) for site in RED_AND_BLUE})


def measured_difference(mosaic: Grid, green: Grid, site: Site) -> Grid:
    """Returns red or blue minus green, at the one site that measures that colour."""
    return mosaic.only(site) - green


def with_differences(mosaic: Grid, green: Grid, difference_of: Callable[[Site], Grid]) -> Rgb:
    """Builds red and blue by adding their interpolated differences to green. Measured samples are unchanged."""

    def color(own: Site) -> Grid:
        difference = difference_of(own)
        return Grid.bayer(lambda site: mosaic[site] if site == own else green[site] + difference[site])

    return Rgb(color(RED), green, color(BLUE))


def fill(mosaic: Grid, green: Grid, taps: Kernel = LINEAR) -> Rgb:
    return with_differences(mosaic, green, lambda site: separable(measured_difference(mosaic, green, site), taps))


def update_green(mosaic: Grid, green: Grid, taps: Kernel) -> Grid:
    """Refines green by low-pass filtering the colour difference, which gives it the fine detail of red and blue."""
    return green_from(mosaic, lambda site: mosaic[site] - smooth(mosaic[site] - green[site], taps))
