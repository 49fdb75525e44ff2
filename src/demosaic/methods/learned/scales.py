"""The layers that halve a network's resolution and double it again."""

from collections.abc import Sequence

from numpy.typing import NDArray

from demosaic.methods.learned.layers import BAYER_COLORS, RGB_COLORS, group_means, patch, zero_mean
from demosaic.planes import SITES, Grid, Plane, Site, matmul, mean
from demosaic.planes.convolution import Convolution
from demosaic.planes.resolution import from_quarters, quarters

_COLOR_MEANS = {len(colors) // 9: group_means(colors[::9]) for colors in (BAYER_COLORS, RGB_COLORS)}


def color_of(inputs: Sequence[Grid]) -> Grid:
    """Returns the mean of each colour in each cell, from the 4 grids of a Bayer mosaic or the 12 of a picture."""
    return inputs[0].each(lambda *planes: matmul(_COLOR_MEANS[len(inputs)], planes), *inputs[1:])


def halved(values: Grid) -> Grid:
    """Returns the mean of each 2 x 2 block."""
    first, *others = quarters(values)
    return first.each(lambda *planes: mean(planes), *others)


class Scale:
    """The downsampling layer to the next coarser scale, and the upsampling layer back from it."""

    def __init__(self, halving: NDArray, details: NDArray, doubling: NDArray) -> None:
        coarse = len(halving)
        self.halving = halving.reshape(coarse, -1, len(SITES)).transpose(0, 2, 1).reshape(coarse, -1)
        self.details = Convolution(zero_mean(details, RGB_COLORS[::4])).matrix
        self.doubling = list(doubling.reshape(coarse, -1, len(SITES)).transpose(2, 1, 0))

    def down(self, features: Grid, coarse_color: Grid) -> Grid:
        parts = quarters(features)

        def at(site: Site) -> Plane:
            # The colours need full precision, which the features do not, so each has a product of its own.
            fresh = matmul(self.details, patch([coarse_color], site))
            return matmul(self.halving, [each[site] for each in parts]) + fresh

        return coarse_color.by_site(at)

    def up(self, fine: Grid, coarse: Grid) -> Grid:
        parts = [coarse.each(lambda plane, matrix=matrix: matmul(matrix, [plane])) for matrix in self.doubling]
        return fine + from_quarters(parts, fine)
