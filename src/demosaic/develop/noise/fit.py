"""Fits the variance `shot * x + read` to patches of a mosaic.

Each patch is scaled by the noise that the fit so far expects, and split into directions. The quiet ones measure the
noise. Half of the others pick the flattest patches at each brightness, and the other half tell how much detail is left
in those. Noise is independent between directions, so picking patches does not bias its measurement.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.noise.patches import Patches

ROUNDS = 4
QUIET_SHARE = 0.3
# Patches are grouped by brightness, and the flattest share of each group is kept.
MOST_GROUPS, FEWEST_IN_GROUP, FLATTEST_SHARE, FEWEST_KEPT = 16, 48, 0.15, 24
# The share of a group's detail that shows in its quiet directions too, and how far that share is in doubt.
LEAK, LEAK_DOUBT = 0.1, 0.1
# No group counts as more exact than this, since real noise follows the line only so well.
LEAST_DOUBT = 0.02
# This share of all samples at the lowest or the highest value shows that they were clipped there.
PILE = 0.001
LEAST_UNCLIPPED = 0.4
TINY = 1e-14


def _clipping_table() -> tuple[NDArray, NDArray]:
    """For normal noise that is clipped on one side: how far its mean is from the limit, and the variance it keeps."""
    true_mean = np.linspace(-4, 4, 81)
    inside = np.array([(1 + math.erf(mean / math.sqrt(2))) / 2 for mean in true_mean])
    density = np.exp(-(true_mean**2) / 2) / math.sqrt(2 * math.pi)
    mean = true_mean * inside + density
    return mean, (true_mean**2 + 1) * inside + true_mean * density - mean**2


_DISTANCE, _VARIANCE_KEPT = _clipping_table()


def _limits(samples: NDArray, colours: NDArray) -> tuple[NDArray, NDArray]:
    """For each colour, the values at which it was clipped below and above, or infinities."""
    limits = np.array([[-np.inf] * 3, [np.inf] * 3])
    for colour in range(3):
        own = samples[:, colours == colour]
        for side, extreme in enumerate((own.min(), own.max())):
            if np.count_nonzero(own == extreme) > max(PILE * own.size, 2):
                limits[side, colour] = extreme
    return limits[0], limits[1]


class _Group(NamedTuple):
    """What flat patches of one brightness say: `shot * level + read` is `variance`, give or take the share `doubt`."""

    level: float
    variance: float
    doubt: float


def _groups(coefficients: NDArray, quiet: int, per_shot: NDArray, per_read: NDArray) -> list[_Group]:
    """`coefficients` are N x directions. The expected square of a quiet one is `shot * per_shot + read * per_read`."""
    squares = coefficients**2
    noise, picking, detail = (
        part.mean(axis=1) for part in (squares[:, :quiet], squares[:, quiet::2], squares[:, quiet + 1 :: 2])
    )
    groups = []
    count = min(max(len(squares) // FEWEST_IN_GROUP, 1), MOST_GROUPS)
    for members in np.array_split(np.argsort(per_shot / per_read), count):
        kept = members[np.argsort(picking[members])[: max(int(len(members) * FLATTEST_SHARE), FEWEST_KEPT)]]
        measured, weight = float(noise[kept].mean()) + TINY, float(per_read[kept].mean())
        excess = max(float(detail[kept].mean()) / measured - 1, 0)
        doubt = math.hypot(math.sqrt(2 / (quiet * len(kept))), LEAK_DOUBT * excess, LEAST_DOUBT)
        groups.append(_Group(float(per_shot[kept].mean()) / weight, measured / (1 + LEAK * excess) / weight, doubt))
    return groups


def _line_through(groups: list[_Group]) -> tuple[float, float]:
    """The shot and read parts, neither negative, with the least relative error."""
    level, variance, doubt = np.array(groups).T
    design = np.column_stack([level, np.ones_like(level)]) / (variance * doubt)[:, None]
    lines = []
    for free in ([1], [0], [0, 1]):
        line = np.zeros(2)
        line[free] = np.linalg.lstsq(design[:, free], 1 / doubt, rcond=None)[0].clip(0)
        lines.append(line)
    shot, read = min(lines, key=lambda line: np.square(design @ line - 1 / doubt).sum())
    return float(shot), float(read)


def fitted_noise(patches: Patches) -> tuple[float, float]:
    """The shot and read parts, which a sensor's colours share. Both are 0 where there is nothing to measure."""
    samples, colours, directions = patches
    if not len(samples):
        return 0.0, 0.0
    member = (colours[:, None] == np.arange(3)).astype(np.float32)
    quiet = round(QUIET_SHARE * directions.shape[1])
    shares = np.square(directions[:, :quiet]).mean(axis=1) @ member
    means = samples @ (member / member.sum(axis=0))
    centred, levels = samples - means[:, colours], means.clip(0)
    lowest, highest = _limits(samples, colours)
    clipped = ((samples <= lowest[colours]) | (samples >= highest[colours])) @ (member / member.sum(axis=0))
    usable = (clipped.max(axis=1) < 0.6) & (np.abs(means).max(axis=1) > 0)
    if not usable.any():
        return 0.0, 0.0
    centred, levels, means = centred[usable], levels[usable], means[usable]
    shot, read, unclipped = 0.0, 1.0, np.ones_like(means)
    for _ in range(ROUNDS):
        variances = shot * levels + read
        variances = np.maximum(variances, 0.02 * variances.mean() + TINY) * unclipped
        coefficients = (centred / np.sqrt(variances)[:, colours]) @ directions
        weights = unclipped / variances * shares
        shot, read = _line_through(_groups(coefficients, quiet, (weights * levels).sum(axis=1), weights.sum(axis=1)))
        deviations = np.sqrt(shot * levels + read + TINY)
        room = np.minimum(means - lowest, highest - means) / deviations
        unclipped = np.interp(room, _DISTANCE, _VARIANCE_KEPT).clip(0.1).astype(np.float32)
    return shot, read
