"""A narrower `learned-small` for a picture that will be shrunk. It is right only in the detail that shrinking leaves.

The second stage estimates just one difference from green for each colour of a cell. So measured samples are not kept.
"""

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned.layers import BAYER_COLORS, EVERY_VALUE, Weights, bilinear_filters, shipped
from demosaic.methods.learned.learned_small import SECOND_GROUPS, TwoStages
from demosaic.planes import Grid, Rgb


def _mean_differences() -> NDArray:
    """Returns the second stage's 3 x 34 fixed filters, which give the mean of a cell's bilinear colour differences."""
    of_cell = bilinear_filters(EVERY_VALUE).reshape(3, -1, len(BAYER_COLORS)).mean(axis=1)
    filters = of_cell[:, np.not_equal(BAYER_COLORS, 1)]
    return np.pad(filters, ((0, 0), (0, len(SECOND_GROUPS) - filters.shape[1])))


class CoarseColors:
    """The network, which makes a picture whose colour is the same within each cell of a Bayer mosaic."""

    def __init__(self, weights: Weights) -> None:
        self.stages = TwoStages(weights, _mean_differences(), local=2)

    def __call__(self, mosaic: Grid) -> Rgb:
        green, differences = self.stages.estimates(mosaic)
        return Rgb(*(green.each(difference.__add__) for difference in differences))


def interpolate(mosaic: Grid) -> Rgb:
    return shipped(CoarseColors, "learned-shrunk")(mosaic)
