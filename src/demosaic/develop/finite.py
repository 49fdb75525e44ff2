"""Replaces samples that are NaN or infinite, before any step sees them."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.pattern import Pattern
from demosaic.core.text import counted
from demosaic.planes import CORNERS, SIDES

BATCH = 2**20


def finite(samples: NDArray, pattern: Pattern, quietly: bool = False) -> NDArray:
    """Replaces each NaN or infinity by the mean of the finite ones among its eight like neighbours, or else by 0."""
    if samples.dtype.kind != "f" or (np.isfinite(samples.min()) and np.isfinite(samples.max())):
        return samples
    good = np.isfinite(samples)
    repaired, bad = samples.copy(), np.flatnonzero(~good)
    if not quietly:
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
        repaired[rows, columns] = sums / np.maximum(counts, 1)
    return repaired
