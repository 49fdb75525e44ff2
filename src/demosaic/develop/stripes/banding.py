"""Measures banding: a random offset that the sensor's readout adds to each row."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.quantiles import median, quantile
from demosaic.develop.stripes.series import LONGEST_PERIOD, MEDIAN_SQUARE, Series, row_means, smoothed

# A row is compared with the rows of its colour at these distances. Further ones add more error than information.
LAGS = (1, 2)
# Banding must exceed this multiple of its measurement's error.
LEAST_SIGNIFICANCE = 0.7
# Offsets whose correlation with those some rows away exceeds this are a pattern in the scene.
MOST_CORRELATION = 0.45
# A part of the rows that shows less than this share of the banding's variance has none. It needs enough rows to tell.
LEAST_IN_PART, MOST_PARTS, FEWEST_IN_PART = 0.25, 8, 48
# The offsets are checked in this many strips across the rows, as a whole and in runs of this many rows.
STRIPS, RUN = 16, 32
# A place contradicts the offsets if it shows less than this share of them, by this many standard errors.
LEAST_SHOWN, CERTAINTY = 0.5, 3.5


class _Comparison(NamedTuple):
    """A measurement of the offsets of the rows in `middle`, less the mean of the rows `before` and `after`."""

    before: NDArray
    middle: NDArray
    after: NDArray
    values: NDArray
    variances: NDArray


def _comparison(series: Series, lag: int, period: int) -> _Comparison:
    values, variances = row_means(series.curvature(lag), 1.5 * series.variances[lag:-lag])
    middle = series.rows[lag:-lag]
    # An offset that recurs in every cell is no stripe, but a difference between sites such as the two greens.
    for phase in set((middle % period).tolist()):
        values[middle % period == phase] -= median(values[middle % period == phase])
    return _Comparison(series.rows[: -2 * lag], middle, series.rows[2 * lag :], values, variances)


def _banding(nearest: list[_Comparison]) -> float:
    """Returns the variance of the offsets, which is the comparisons' scatter beyond their own errors."""
    values, variances = (np.concatenate(part) for part in zip(*((c.values, c.variances) for c in nearest), strict=True))
    best = variances <= median(variances)
    tried = median(variances[best]) * np.geomspace(LEAST_SIGNIFICANCE**2, 1e4, 100, dtype=np.float32) / 1.5
    scatter = quantile(values[best] ** 2 / (variances[best] + 1.5 * tried[:, None]), 0.5) / MEDIAN_SQUARE
    return float(tried[scatter > 1].max(initial=0))


def _solved(comparisons: list[_Comparison], banding: float, count: int) -> NDArray:
    """Finds the likeliest offsets by conjugate gradients. A comparison that fits badly gets less weight."""
    before, middle, after, values, variances = (np.concatenate(part) for part in zip(*comparisons, strict=True))

    def predicted(offsets: NDArray) -> NDArray:
        return offsets[middle] - (offsets[before] + offsets[after]) / 2

    def spread_back(amounts: NDArray) -> NDArray:
        return (
            np.bincount(middle, amounts, count)
            - (np.bincount(before, amounts, count) + np.bincount(after, amounts, count)) / 2
        )

    offsets, weights = np.zeros(count), 1 / (variances + (values**2 - 9 * (variances + 1.5 * banding)).clip(0))
    for _ in range(3):
        direction = residual = spread_back(weights * (values - predicted(offsets))) - offsets / banding
        for _ in range(20):
            if not (size := residual @ residual):
                break
            response = spread_back(weights * predicted(direction)) + direction / banding
            step = size / (direction @ response)
            offsets, residual = offsets + step * direction, residual - step * response
            direction = residual + residual @ residual / size * direction
        weights = 1 / (variances + (values - predicted(offsets)) ** 2 / 2)
    return offsets


def _repeats(values: NDArray) -> bool:
    """Whether the rows' values recur, as those of blinds or tiles do. Banding is random."""
    # Rows that are nearer than this were compared with the same rows, so their values are alike anyway.
    lags = range(3, min(LONGEST_PERIOD, len(values) // 4))
    return any(values[lag:] @ values[:-lag] > MOST_CORRELATION * (values @ values) for lag in lags)


def _spares_some_rows(comparison: _Comparison, banding: float) -> bool:
    """Whether some part of the rows shows noise but no banding, as the wall above a blind does."""
    count = min(max(len(comparison.values) // FEWEST_IN_PART, 1), MOST_PARTS)
    parts = np.array_split(np.stack([comparison.values**2, comparison.variances]), count, axis=1)
    return any(
        np.mean(squares / (errors + 1.5 * banding)) < LEAST_IN_PART < np.mean(squares / errors)
        for squares, errors in parts
    )


def _contradicted(series: Series, offsets: NDArray) -> NDArray:
    """Returns a mask of the rows whose offsets are missing from some part of the frame, as a fence's are from the sky.

    Banding runs through the whole frame, so such offsets belong to the scene.
    """
    seen = series.curvature(1)
    expected = series._replace(means=offsets[series.rows, None].astype(np.float32)).curvature(1)
    scatter = smoothed(seen**2)
    # A segment that varies far less than noise does is clipped or a border, and can show no banding.
    weights = (scatter > series.variances[1:-1] / 8) / np.maximum(scatter, 1.5 * series.variances[1:-1])
    runs, strips = np.arange(0, len(seen), RUN), np.arange(0, seen.shape[1], -(-seen.shape[1] // STRIPS))
    shown, due = (
        np.add.reduceat(np.add.reduceat(weights * expected * each, strips, axis=1), runs) for each in (seen, expected)
    )

    def is_missing(shown: NDArray, due: NDArray) -> NDArray:
        return (LEAST_SHOWN * due - shown > CERTAINTY * np.sqrt(due)).any(axis=-1)

    of_runs = is_missing(shown, due) | is_missing(shown.sum(axis=0), due.sum(axis=0))
    # The scene's stripes may reach a little way into the adjacent runs.
    of_runs = np.convolve(of_runs, np.ones(3))[1:-1] > 0
    return of_runs[np.searchsorted(series.rows[1:][runs][1:], np.arange(len(offsets)), "right")]


def offsets_of(every: list[Series], period: int, count: int, most: float) -> NDArray | None:
    """Returns the offset of each row, or None if there is no banding.

    `most` is the largest variance that it can have.
    """
    nearest = [_comparison(series, LAGS[0], period) for series in every]
    if not 0 < (banding := _banding(nearest)) < 4 * most:
        return None
    # The filter that is in most rows shows banding best, and is least misled by broad stripes in the scene.
    densest = max(nearest, key=lambda each: len(each.values))
    if not _banding([densest]) or _repeats(densest.values / np.sqrt(densest.variances + banding)):
        return None
    if _spares_some_rows(densest, banding):
        return None
    further = [_comparison(series, lag, period) for series in every for lag in LAGS[1:] if len(series.rows) > 4 * lag]
    offsets = _solved(nearest + further, min(banding, most), count)
    offsets[_contradicted(max(every, key=lambda series: len(series.rows)), offsets)] = 0
    return offsets if offsets.any() else None
