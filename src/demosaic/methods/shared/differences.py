"""Red and blue by way of their differences from green, which are smoother than they are."""

from collections.abc import Callable

from demosaic.planes import BLUE, RED, RED_AND_BLUE, Grid, Plane, Rgb, Site
from demosaic.planes.filters import LINEAR, Kernel, separable, smooth


def green_from(mosaic: Grid, estimate: Callable[[Site], Plane]) -> Grid:
    """Measured green, with an estimate at the red and the blue sites."""
    return mosaic.replacing({site: estimate(site) for site in RED_AND_BLUE})


def measured_difference(mosaic: Grid, green: Grid, site: Site) -> Grid:
    """Colour less green, at the one site where that colour is measured."""
    return mosaic.only(site) - green


def with_differences(mosaic: Grid, green: Grid, difference_of: Callable[[Site], Grid]) -> Rgb:
    """Add to green the filled difference of red, then of blue. Measured samples stay as they are."""

    def color(own: Site) -> Grid:
        difference = difference_of(own)
        return Grid.bayer(lambda site: mosaic[site] if site == own else green[site] + difference[site])

    return Rgb(color(RED), green, color(BLUE))


def fill(mosaic: Grid, green: Grid, taps: Kernel = LINEAR) -> Rgb:
    return with_differences(mosaic, green, lambda site: separable(measured_difference(mosaic, green, site), taps))


def update_green(mosaic: Grid, green: Grid, taps: Kernel) -> Grid:
    """Low-pass the colour difference, which hands the fine detail of red and blue to green."""
    return green_from(mosaic, lambda site: mosaic[site] - smooth(mosaic[site] - green[site], taps))
