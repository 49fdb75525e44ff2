"""Mends samples before the method sees them: values that are not finite, hot pixels, unequal greens."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.pattern import Pattern
from demosaic.core.text import counted
from demosaic.planes import CORNERS, GREENS, SIDES, Grid, Plane, Site, clamp, maximum, mean
from demosaic.planes.filters import kernel, smooth

HOT_RATIO, HOT_MARGIN = 1.5, 0.02
# Light that a lens throws on one pixel raises its neighbours by at least this share.
SPILL = 0.1
GREEN_WINDOW = kernel([1, 2, 3, 2, 1], 9)
GREEN_BALANCE_CELLS = 3
LARGEST_IMBALANCE = 0.05
BATCH = 2**20


def finite(samples: NDArray, pattern: Pattern) -> NDArray:
    """A NaN or an infinity becomes the mean of the finite ones among the eight like samples round it, or else 0."""
    if samples.dtype.kind != "f" or (good := np.isfinite(samples)).all():
        return samples
    mended, bad = samples.copy(), np.flatnonzero(~good)
    warn(f"{counted(len(bad), 'NaN or infinite sample')} replaced from neighbours of the same colour")
    for start in range(0, len(bad), BATCH):
        rows, columns = np.divmod(bad[start : start + BATCH], samples.shape[1])
        sums, counts = np.zeros((2, len(rows)))
        for down, right in SIDES + CORNERS:
            y, x = rows + down * pattern.period[0], columns + right * pattern.period[1]
            usable = (y >= 0) & (y < samples.shape[0]) & (x >= 0) & (x < samples.shape[1])
            usable[usable] = good[y[usable], x[usable]]
            sums[usable] += samples[y[usable], x[usable]]
            counts += usable
        mended[rows, columns] = sums / np.maximum(counts, 1)
    return mended


def hot_pixel_reach(pattern: Pattern) -> int:
    return 2 * max(pattern.period)


def without_hot_pixels(mosaic: Grid) -> Grid:
    """A sample far above all eight like ones round it, which spills nothing beside it, gets their mean."""
    like = {site: [plane.at(*step) for step in SIDES + CORNERS] for site, plane in mosaic.items()}
    usual = Grid({site: mean(planes) for site, planes in like.items()}, mosaic.pattern)
    excess = mosaic - usual

    def mended(site: Site) -> Plane:
        stands_out = mosaic[site] > reduce(maximum, like[site]) * HOT_RATIO + HOT_MARGIN
        alone = mean(excess.around(site, SIDES)) < excess[site] * SPILL
        return mosaic[site] - excess[site] * (stands_out & alone)

    return Grid({site: mended(site) for site in mosaic}, mosaic.pattern)


def with_greens_balanced(mosaic: Grid) -> Grid:
    """Move both greens halfway to the other's local level, by a few per cent at most, so that detail survives."""

    def balanced(site: Site) -> Plane:
        green = mosaic[site]
        limit = abs(green) * LARGEST_IMBALANCE
        half_gap = smooth(mean(mosaic.around(site, CORNERS)) - green, GREEN_WINDOW) * 0.5
        return green + clamp(half_gap, limit * -1, limit)

    return mosaic.replacing({site: balanced(site) for site in GREENS})
