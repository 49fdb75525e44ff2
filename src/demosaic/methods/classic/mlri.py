"""Kiku, Monno, Tanaka and Okutomi's minimised-Laplacian residual interpolation."""

from collections.abc import Sequence

from demosaic.core.pattern import RGGB
from demosaic.methods.classic.gbtf import colour_less_green, fuse_green
from demosaic.methods.shared.directional import average
from demosaic.planes import AXES, BLUE, RED, SITES, Grid, Offset, Plane, Rgb, Site
from demosaic.planes.filters import LINEAR, box, kernel, separable, weighted_sum

ONE_SIDED_GAUSSIAN = kernel([56, 35, 8, 1], 100)
GREEN_WINDOW, COLOUR_WINDOW, GRADIENT_WINDOW = 7, 11, 3
# Keeps the slope finite where the guide is flat.
REGULARISER = 1e-9
# Above the rounding error of the sums that the misfit is worked out from.
LEAST_MISFIT = 1e-6


def _laplacian(plane: Plane, axes: Sequence[Offset]) -> Plane:
    neighbours = [(-1.0, plane.at(k * y, k * x)) for y, x in axes for k in (-1, 1)]
    return weighted_sum([(len(neighbours), plane), *neighbours])


def _window_mean(plane: Plane, own: Site, window: int) -> Grid:
    """Round every pixel, the mean of a plane that is known at one site only."""
    offsets = range(-(window // 2), window // 2 + 1)
    taps = [1 / sum((k - other) % 2 == 0 for other in offsets) for k in offsets]
    return separable(Grid({own: plane}, RGGB), taps)


def _guided(samples: Plane, own: Site, guide: Grid, axes: Sequence[Offset], window: int, weighted: bool) -> Grid:
    """The samples as a locally linear function of the guide, whose slope best matches the two Laplacians."""

    def local(plane: Plane) -> Grid:
        return _window_mean(plane, own, window)

    known = guide[own]
    bend, guide_bend = _laplacian(samples, axes), _laplacian(known, axes)
    slope = local(bend * guide_bend).each(lambda a, b: a / (b + REGULARISER), local(guide_bend.square()))
    offset = local(samples) - slope * local(known)
    if not weighted:
        slopes, offsets = (separable(each, kernel(box(window), window), sites=guide) for each in (slope, offset))
        return guide * slopes + offsets
    # Each window's line counts by the inverse of its mean squared residual.
    cross = local(samples * known)
    misfit = local(samples.square()) + slope * (slope * local(known.square()) - cross - cross) - offset * offset
    weight = misfit.each(lambda plane: 1 / plane.clip(LEAST_MISFIT))
    slopes, offsets, weights = (
        separable(each, box(window), sites=guide) for each in (slope * weight, offset * weight, weight)
    )
    return (guide * slopes + offsets).each(Plane.__truediv__, weights)


def _other_colour_along(mosaic: Grid, axis: Offset, weighted: bool) -> Grid:
    """At each pixel, the colour of its two neighbours on this axis."""
    estimates = {}
    for site in SITES:
        own = mosaic.site_at(site, *axis)
        guide = mosaic.like({site: mosaic[site], own: average(mosaic, own, axis)})
        tentative = _guided(mosaic[own], own, guide, [axis], GREEN_WINDOW, weighted)
        estimates[site] = tentative[site] + average(mosaic.only(own) - tentative, site, axis)
    return mosaic.like(estimates)


def interpolate(mosaic: Grid, weighted: bool) -> Rgb:
    """The 2014 paper averages overlapping windows plainly. `weighted` is the authors' refinement of 2016."""
    differences = {axis: colour_less_green(mosaic, _other_colour_along(mosaic, axis, weighted)) for axis in AXES}
    green = fuse_green(mosaic, differences, ONE_SIDED_GAUSSIAN, GRADIENT_WINDOW)

    def colour(own: Site) -> Grid:
        tentative = _guided(mosaic[own], own, green, AXES, COLOUR_WINDOW, weighted)
        return (tentative + separable(mosaic.only(own) - tentative, LINEAR)).replacing(mosaic.only(own))

    return Rgb(colour(RED), green, colour(BLUE))
