"""Kiku, Monno, Tanaka and Okutomi's minimised-Laplacian residual interpolation (MLRI)."""

from collections.abc import Sequence

from demosaic.methods.classic.gbtf import color_minus_green, fuse_green
from demosaic.methods.shared.guided import Windows, fitted, laplacian_slope
from demosaic.methods.shared.residuals import corrected_line, filled_line, with_residuals
from demosaic.planes import AXES, SITES, Grid, Offset, Plane, Rgb, Site
from demosaic.planes.filters import LINEAR, box, kernel, separable

ONE_SIDED_GAUSSIAN = kernel([56, 35, 8, 1], 100)
GREEN_REACH, COLOR_REACH, GRADIENT_WINDOW = 3, 5, 3
# This keeps the slope finite where the guide is flat.
REGULARISER = 1e-9
# The floor on a window's mean squared error, set above the rounding error of the sums that it is computed from.
LEAST_FIT_ERROR = 1e-6


class _SquareWindows(Windows):
    """Square windows that are summed by convolution.

    The weights magnify rounding errors, so summing in the base class's order would visibly change the results.
    """

    def mean(self, grid: Grid) -> Grid:
        offsets = range(-self.reach[0], self.reach[0] + 1)
        if len(grid) > 1:
            return separable(grid, kernel(box(len(offsets)), len(offsets)))
        return separable(grid, [1 / sum((k - other) % 2 == 0 for other in offsets) for k in offsets])

    def pooled(self, grid: Grid) -> Grid:
        return separable(grid, box(2 * self.reach[0] + 1))

    def fit_error(self, guide: Grid, target: Grid, slope: Grid, offset: Grid) -> Grid:
        cross = self.mean(target * guide)
        return self.mean(target * target) + slope * (slope * self.mean(guide * guide) - cross - cross) - offset * offset


def _weight_of_fit(mean_square: Plane) -> Plane:
    return 1 / mean_square.clip(LEAST_FIT_ERROR)


def _tentative(guide: Grid, samples: Grid, axes: Sequence[Offset], reach: int, weighted: bool) -> Grid:
    windows = _SquareWindows((reach, reach), SITES)
    slope = laplacian_slope(windows, guide, samples, axes, REGULARISER)
    return fitted(windows, guide, samples, slope, _weight_of_fit if weighted else None)


def _other_color_along(mosaic: Grid, axis: Offset, weighted: bool) -> Grid:
    """Estimates, at each pixel, the colour that its two neighbours on this axis measure."""

    def at(site: Site) -> Plane:
        neighbour = mosaic.site_at(site, *axis)
        tentative = _tentative(filled_line(mosaic, site, axis), mosaic.only(neighbour), [axis], GREEN_REACH, weighted)
        return corrected_line(mosaic, neighbour, axis, tentative)[site]

    return mosaic.by_site(at)


def interpolate(mosaic: Grid, weighted: bool) -> Rgb:
    """Interpolates the mosaic.

    The 2014 paper averages overlapping windows equally, and `weighted` selects the authors' refinement of 2016.
    """
    differences = {axis: color_minus_green(mosaic, _other_color_along(mosaic, axis, weighted)) for axis in AXES}
    green = fuse_green(mosaic, differences, ONE_SIDED_GAUSSIAN, GRADIENT_WINDOW)
    return with_residuals(
        mosaic, green, lambda own: _tentative(green, mosaic.only(own), AXES, COLOR_REACH, weighted), LINEAR
    )
