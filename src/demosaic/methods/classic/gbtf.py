"""Pekkucuksen and Altunbasak's gradient-based threshold-free interpolation (GBTF)."""

from collections.abc import Mapping

from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import gradient, predict
from demosaic.planes import (
    AXES,
    CORNERS,
    GREENS,
    OPPOSITE,
    RED_AND_BLUE,
    SIDES,
    Grid,
    Offset,
    Plane,
    Rgb,
    Site,
    mean,
)
from demosaic.planes.filters import Kernel, box, kernel, separable, weighted_mean, weighted_sum

ONE_SIDED_MEAN = kernel([1, 1, 1, 1], 4)
GRADIENT_WINDOW = 5
OPPOSITE_COLOR = [(10 / 32, y, x) for y, x in CORNERS]
OPPOSITE_COLOR += [(-1 / 32, y * down, x * across) for y, x in CORNERS for down, across in ((1, 3), (3, 1))]


def color_minus_green(mosaic: Grid, other_color: Grid) -> Grid:
    """Returns red or blue minus green at every pixel, given an estimate of the other colour in its row or column."""
    return Grid.bayer(
        lambda site: other_color[site] - mosaic[site] if site in GREENS else mosaic[site] - other_color[site]
    )


def fuse_green(mosaic: Grid, differences: Mapping[Offset, Grid], one_sided: Kernel, window: int) -> Grid:
    """Estimates green from the colour differences of four sides, each weighted by its inverse squared gradient."""
    reach = window // 2
    centres = GREENS if reach % 2 else RED_AND_BLUE
    smoothness = {}
    for axis, difference in differences.items():
        gradients = difference.like({site: gradient(difference, site, axis) for site in difference})
        smoothness[axis] = separable(gradients, box(window), sites=centres).each(
            lambda sums: 1 / (sums.square() + 1e-14)
        )

    def green_at(site: Site) -> Plane:
        weights, estimates = [], []
        for step in SIDES:
            axis = abs(step[0]), abs(step[1])
            weights.append(smoothness[axis].line(site, step)(reach))
            estimates.append(
                weighted_sum((tap, differences[axis].line(site, step)(k)) for k, tap in enumerate(one_sided))
            )
        return mosaic[site] - weighted_mean(weights, estimates)

    return green_from(mosaic, green_at)


def interpolate(mosaic: Grid) -> Rgb:
    predictions = {axis: mosaic.like({site: predict(mosaic, site, axis) for site in mosaic}) for axis in AXES}
    green = fuse_green(
        mosaic, {axis: color_minus_green(mosaic, predictions[axis]) for axis in AXES}, ONE_SIDED_MEAN, GRADIENT_WINDOW
    )

    def difference(own: Site) -> Grid:
        known, site = measured_difference(mosaic, green, own), OPPOSITE[own]
        known[site] = weighted_sum((weight, known.at(site, y, x)) for weight, y, x in OPPOSITE_COLOR)
        return known.replacing({site: mean(known.around(site, SIDES)) for site in GREENS})

    return with_differences(mosaic, green, difference)
