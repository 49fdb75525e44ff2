"""Means, spreads, ranks and paired confidence intervals over the pictures of a comparison."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.evaluate.scoring.candidates import BOUND
from demosaic.evaluate.scoring.results import Column, ResultGroup

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Summary:
    """The statistics of one candidate for one metric. `deviation` is the sample standard deviation.

    `difference` is the candidate's mean minus the best candidate's, over the pictures that both scored. `margin` is
    half the width of the confidence interval of that difference.
    """

    pictures: int
    mean: float
    deviation: float
    interquartile_range: float
    wins: int
    difference: float
    margin: float
    best: bool
    second: bool


def winners(results: ResultGroup, column: Column, values: NDArray) -> NDArray:
    """Returns a mask of the best values along the last axis. A bound never wins, and tied candidates all win."""
    eligible = ~np.isnan(values) & [each.kind != BOUND for each in results.candidates]
    merit = np.where(eligible, values if column.higher_is_better else -values, -np.inf)
    return eligible & (merit == merit.max(axis=-1, keepdims=True))


def _mean(values: NDArray) -> float:
    return float(values.mean()) if len(values) else math.nan


def _standard_deviation(values: NDArray) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def _margin(differences: NDArray) -> float:
    """Returns half the width of Student's confidence interval for the mean of paired differences."""
    from scipy.special import stdtrit

    if len(differences) < 2:
        return math.nan
    return (
        float(stdtrit(len(differences) - 1, (1 + CONFIDENCE) / 2))
        * _standard_deviation(differences)
        / math.sqrt(len(differences))
    )


@np.errstate(invalid="ignore")  # The spread of an infinite CPSNR is NaN, which needs no warning.
def summarise(results: ResultGroup, column: Column) -> list[Summary]:
    """Returns a summary for each candidate, in the candidates' order."""
    matrix = results.matrix(column)
    known = ~np.isnan(matrix)
    counts, means = known.sum(axis=0), np.array([_mean(values[~np.isnan(values)]) for values in matrix.T])
    # A mean over fewer pictures cannot be ranked against the others.
    ranked = np.where(
        counts == counts[[each.kind != BOUND for each in results.candidates]].max(initial=0), means, np.nan
    )
    best = winners(results, column, ranked)
    second = winners(results, column, np.where(best, np.nan, ranked))
    wins, reference = winners(results, column, matrix).sum(axis=0), int(best.argmax())
    summaries = []
    for index, values in enumerate(matrix.T):
        own = values[known[:, index]]
        paired = known[:, index] & known[:, reference] & best.any()
        differences = np.where(values == matrix[:, reference], 0, values - matrix[:, reference])[paired]
        spread = float(np.diff(np.percentile(own, (25, 75)))[0]) if len(own) else math.nan
        summaries.append(
            Summary(
                len(own),
                _mean(own),
                _standard_deviation(own),
                spread,
                int(wins[index]),
                _mean(differences),
                _margin(differences),
                bool(best[index]),
                bool(second[index]),
            )
        )
    return summaries
