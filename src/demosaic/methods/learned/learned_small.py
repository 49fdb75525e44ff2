"""A small network in two stages, which estimates first the missing greens and then all missing values.

The second stage works on green and the colour differences. Each stage is a linear estimate plus candidate corrections,
which are gated by the local contrast.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned.layers import (
    BAYER_COLORS,
    MISSING,
    NEIGHBOURS,
    Weights,
    bilinear_filters,
    part,
    patch,
    shipped,
    with_missing,
    zero_mean,
)
from demosaic.planes import BLUE, GREENS, RED, RED_AND_BLUE, SITES, Grid, Plane, Rgb, matmul, mean
from demosaic.planes.filters import box, smooth
from demosaic.planes.resolution import quarters

# Contrast below this fraction of the brightness is treated as zero.
FLOOR = 5e-4
# The second stage's inputs are 3 x 3 values of R - G, 3 x 3 of B - G, and the 4 x 4 greens round the cell.
SECOND_GROUPS = (0,) * 9 + (2,) * 9 + (1,) * 16


class GatedFilters:
    """One stage, which turns K values round a cell into M estimates.

    The rows of `filters` give, in order: contrasts that are pooled over 3 x 3 cells, `local` contrasts that are not
    pooled, candidate corrections, and the M linear estimates. `start` holds the M x K fixed filters to which the
    learned linear filters are added.
    """

    def __init__(self, weights: Weights, groups: Sequence[int], start: NDArray, local: int) -> None:
        filters, hidden = zero_mean(weights["filters"], groups), weights["hidden"]
        contrasts, estimates = hidden.shape[1] - 3, len(filters) - len(start)
        self.pooled, self.local = slice(contrasts - local), slice(contrasts - local, contrasts)
        self.candidates, self.estimates = slice(contrasts, estimates), slice(estimates, len(filters))
        rows = filters[self.pooled] / 9, filters[self.pooled.stop : estimates], filters[self.estimates] + start
        self.filters = np.vstack(rows)
        # The inputs are logarithms, so rows that sum to zero depend only on ratios and not on exposure.
        of_ratios = (hidden - hidden.mean(axis=1, keepdims=True)) * np.log(2)
        self.hidden, self.weights = np.hstack([of_ratios, weights.get("carry", hidden[:, :0])]), weights

    def __call__(self, filtered: Plane, floor: Plane, context: Sequence[Plane]) -> tuple[list[Plane], Plane]:
        """Returns the M estimates and the hidden channels.

        `context` holds the logarithms of the three mean colours, and any hidden channels from the previous stage.
        """
        contrasts = smooth(abs(filtered[self.pooled]), box(3)), abs(filtered[self.local])
        levels = [(contrast + floor).rough_log2() for contrast in contrasts]
        hidden = matmul(self.hidden, [*levels, *context], self.weights["hidden_bias"]).clip(0)
        activations = matmul(self.weights["gate"], [hidden], self.weights["gate_bias"])
        corrections = matmul(self.weights["out"], [filtered[self.candidates] * activations / (abs(activations) + 1)])
        pairs = zip(filtered[self.estimates].channels(), corrections.channels(), strict=True)
        return [estimate + correction for estimate, correction in pairs], hidden


def _difference_fill() -> NDArray:
    """Returns the second stage's 8 x 34 fixed filters, which add bilinear colour differences to green."""
    filters, of_bilinear = np.zeros((len(MISSING), len(SECOND_GROUPS))), bilinear_filters(MISSING)
    for row, (channel, (y, x)) in enumerate(MISSING):
        filters[row, 18 + 5 * (2 * y + x)] = 1  # This is the green at the pixel itself.
        if channel != 1:
            filters[row, :18] = of_bilinear[row, np.not_equal(BAYER_COLORS, 1)]
    return filters


class TwoStages:
    """The network, which makes a picture of a Bayer mosaic. `local` is that of its second stage."""

    def __init__(self, weights: Weights, local: int = 3) -> None:
        self.first = GatedFilters(part(weights, "green"), BAYER_COLORS, bilinear_filters(MISSING[:2]), local=2)
        self.second = GatedFilters(part(weights, "colour"), SECOND_GROUPS, _difference_fill(), local)

    def __call__(self, mosaic: Grid) -> Rgb:
        filtered = matmul(self.first.filters, patch(quarters(mosaic)))
        samples = mosaic[RED], mean(mosaic[site] for site in GREENS), mosaic[BLUE]
        red, green_level, blue = colors = [abs(smooth(plane, box(3))) * (1 / 36) for plane in samples]
        floor = (red + green_level + blue) * (4 * FLOOR) + 1e-12
        log_colors = [(color + floor).rough_log2() for color in colors]
        greens, hidden = self.first(filtered, floor, log_colors)

        green = mosaic.replacing(dict(zip(RED_AND_BLUE, greens, strict=True)))
        differences = [(mosaic[site] - green[site]).at(*offset) for site in RED_AND_BLUE for offset in NEIGHBOURS]
        nearby_greens = [green.at(RED, -y, -x).at(*offset) for y, x in SITES for offset in SITES]
        missing, _ = self.second(matmul(self.second.filters, differences + nearby_greens), floor, [*log_colors, hidden])
        return with_missing(mosaic, missing)


def interpolate(mosaic: Grid) -> Rgb:
    return shipped(TwoStages, "learned-small")(mosaic)
