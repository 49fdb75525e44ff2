"""Finds the rows that hold phase-detection sites, whose gain differs from that of the other sites of their colour."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.quantiles import median
from demosaic.develop.stripes.series import LONGEST_PERIOD, MEDIAN_SQUARE, Series, row_means

# The gain of a phase-detection row is off by a share between these two, and by CERTAINTY times the measurement's error.
SMALLEST_GAIN, LARGEST_GAIN, CERTAINTY = 0.004, 0.2, 7
FEWEST_ROWS = 8
# Many sensors without phase detection share their wiring among this many rows, whose gains then differ by up to 1%.
READOUT_ROWS = 4
# If another colour shows this share of a row's excess, the row is a line in the scene.
MOST_IN_OTHER_COLORS = 0.4


class _Excess(NamedTuple):
    """The `shares` by which one filter is brighter in these `rows` than in the adjacent ones, and their errors."""

    rows: NDArray
    shares: NDArray
    deviations: NDArray

    @classmethod
    def of(cls, series: Series) -> "_Excess":
        curvature = series.curvature(1)
        level = (series.means[1:-1] - curvature).clip(1e-3)
        shares, variances = row_means(curvature / level, 1.5 * series.variances[1:-1] / level**2)
        scatter = max(median(shares**2 / variances) / MEDIAN_SQUARE, 1)
        return cls(series.rows[1:-1], shares, np.sqrt(variances * scatter))


def _beyond(shares: NDArray | float, of_readout: float) -> NDArray:
    """Returns the part of each share that the readout does not explain. It never exceeds the share itself."""
    return np.clip(shares - of_readout, np.minimum(shares, 0), np.maximum(shares, 0))


def _periodic(excess: _Excess, period: int) -> NDArray:
    """Returns the error in each row's gain, if rows with one error recur at a fixed distance."""
    rows, shares, deviations = excess
    weights, clipped = deviations**-2, shares.clip(-LARGEST_GAIN, LARGEST_GAIN)
    best, found = 0.0, np.zeros(len(rows))
    for length in range(2 * period, min(LONGEST_PERIOD, rows[-1] // FEWEST_ROWS) + 1, period):
        phases = rows % length
        scores = np.bincount(phases, weights * clipped) / np.sqrt(np.bincount(phases, weights) + 1e-30)
        members = phases == (phase := np.abs(scores).argmax())
        if not members.any():
            continue
        wired_alike = shares[(phases == (phase + READOUT_ROWS) % length) | (phases == (phase - READOUT_ROWS) % length)]
        typical = float(_beyond(median(shares[members]), median(wired_alike) if len(wired_alike) else 0))
        explained = ((np.abs(shares) - np.abs(shares - typical)) / deviations)[members].sum()
        is_certain = max(CERTAINTY / np.sqrt(weights[members].sum()), SMALLEST_GAIN) < abs(typical) < LARGEST_GAIN
        if is_certain and explained > best:
            best, found = explained, typical * members
    return found


def _irregular(excess: _Excess) -> NDArray:
    """Returns the error in the gain of each row that stands out on its own."""
    shares, phases = excess.shares.copy(), excess.rows % READOUT_ROWS
    for phase in set(phases.tolist()):
        shares[phases == phase] = _beyond(shares[phases == phase], median(shares[phases == phase]))
    sizes, beside = np.abs(shares), np.pad(np.abs(shares), 1)
    alone = (sizes > np.maximum(beside[:-2], beside[2:])) & (sizes > CERTAINTY * excess.deviations + SMALLEST_GAIN)
    return shares * (alone & (np.sign(shares) == np.sign(shares[alone].sum())) & (sizes < LARGEST_GAIN))


def _gain_errors(excess: _Excess, period: int) -> NDArray:
    """Returns the periodic errors, unless they miss many of the rows that stand out."""
    periodic, irregular = _periodic(excess, period), _irregular(excess)
    count = np.count_nonzero(irregular)
    return irregular if count >= FEWEST_ROWS and np.count_nonzero(irregular[periodic == 0]) > count / 4 else periodic


def gains_of(every: list[Series], period: int, count: int) -> NDArray | None:
    """Returns rows x filters of gains. Phase-detection sites have one colour, but a line in the scene shows in all."""
    measured, gains = list(map(_Excess.of, every)), np.ones((count, len(every)), np.float32)
    for index, excess in enumerate(measured):
        found = np.zeros(count)
        found[excess.rows] = _gain_errors(excess, period)
        for other, step in product(measured[:index] + measured[index + 1 :], (-1, 0, 1)):
            beside = found[(other.rows + step) % count]
            if (both := beside != 0).any() and median(other.shares[both] / beside[both]) > MOST_IN_OTHER_COLORS:
                found[:] = 0
        gains[:, index] += found
    return gains if (gains != 1).any() else None
