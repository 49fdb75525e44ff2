"""Fills in the pixels that a camera has marked as dead."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern

_RADIUS = 2
_SITES_AT_ONCE = 2**18
# Each round fills the rim of a dead patch. Pixels that lie deeper than these rounds reach are left unfilled.
_MOST_ROUNDS = 16


def _same_color_neighbours(
    samples: NDArray, dead: NDArray, pattern: Pattern, sites: NDArray
) -> tuple[NDArray, NDArray]:
    """Returns the sum and the count of the live samples of the same colour near each of `sites`, a flat index."""
    (height, width), (down, across) = samples.shape, pattern.period
    rows, columns = np.divmod(sites, width)
    colors = pattern.colors[rows % down, columns % across]
    sums, counts = np.zeros(len(sites)), np.zeros(len(sites))
    for step_down, step_across in np.ndindex(2 * _RADIUS + 1, 2 * _RADIUS + 1):
        y, x = (rows + step_down - _RADIUS).clip(-1, height), (columns + step_across - _RADIUS).clip(-1, width)
        usable = (y >= 0) & (y < height) & (x >= 0) & (x < width) & (pattern.colors[y % down, x % across] == colors)
        usable[usable] = ~dead[y[usable], x[usable]]
        sums[usable] += samples[y[usable], x[usable]]
        counts += usable
    return sums, counts


def fill_dead_sites(samples: NDArray, dead: NDArray, pattern: Pattern) -> None:
    """Replaces each sample where `dead` is true by the mean of its neighbours of the same colour.

    Both arrays are H x W, and both are changed in place.
    """
    sites = np.flatnonzero(dead)
    # If more than half the pixels are marked, they are not defects: the frame is black.
    if len(sites) > samples.size // 2:
        return
    for _ in range(_MOST_ROUNDS):
        filled = np.zeros(len(sites), bool)
        for start in range(0, len(sites), _SITES_AT_ONCE):
            some = slice(start, start + _SITES_AT_ONCE)
            sums, counts = _same_color_neighbours(samples, dead, pattern, sites[some])
            filled[some] = reached = counts > 0
            means = sums[reached] / counts[reached]
            places = np.divmod(sites[some][reached], samples.shape[1])
            samples[places] = means if samples.dtype.kind == "f" else np.rint(means)
        dead.flat[sites[filled]] = False
        if filled.all() or not filled.any():
            return
        sites = sites[~filled]
