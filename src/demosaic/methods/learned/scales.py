"""The layers that halve a network's resolution and double it again."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned.layers import BAYER_COLORS, RGB_COLORS, cells, group_means, patch, zero_mean
from demosaic.planes import SITES, Grid, matmul, mean
from demosaic.planes.convolution import Convolution

_COLOR_MEANS = {len(colors) // 9: group_means(colors[::9]) for colors in (BAYER_COLORS, RGB_COLORS)}


def color_of(inputs: Sequence[Grid]) -> Grid:
    """Returns the mean of each colour in each cell, from the 4 grids of a Bayer mosaic or the 12 of a picture."""
    return inputs[0].each(lambda *planes: matmul(_COLOR_MEANS[len(inputs)], planes), *inputs[1:])


def halved(values: Grid) -> Grid:
    """Returns the mean of each 2 x 2 block."""
    quarters = cells(values)
    return quarters[0].each(lambda *planes: mean(planes), *quarters[1:])


class Scale:
    """The downsampling layer to the next coarser scale, and the upsampling layer back from it."""

    def __init__(self, halving: NDArray, details: NDArray, doubling: NDArray) -> None:
        coarse = len(halving)
        by_quarter = halving.reshape(coarse, -1, len(SITES)).transpose(0, 2, 1).reshape(coarse, -1)
        self.halving = np.hstack([by_quarter, Convolution(zero_mean(details, RGB_COLORS[::4])).matrix])
        self.doubling = {site: doubling.reshape(coarse, -1, 2, 2)[:, :, site[0], site[1]].T for site in SITES}

    def down(self, features: Grid, coarse_color: Grid) -> Grid:
        quarters = cells(features)
        return coarse_color.by_site(
            lambda site: matmul(self.halving, [*(each[site] for each in quarters), *patch([coarse_color], site)])
        )

    def up(self, fine: Grid, coarse: Grid) -> Grid:
        return fine.like(
            {
                (y, x): plane + matmul(self.doubling[y % 2, x % 2], [coarse[y // 2, x // 2]])
                for (y, x), plane in fine.items()
            }
        )
