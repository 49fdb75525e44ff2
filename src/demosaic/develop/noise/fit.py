"""Fits the variance `shot * x + read` to patches of a mosaic.

Each patch is scaled by the noise that the fit so far expects, and split into directions. The quiet ones measure the
noise. Half of the others pick the flattest patches at each brightness, and the other half tell how much detail is left
in those. Noise is independent between directions, so picking patches does not bias its measurement.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.noise.line import Measurement, line_under
from demosaic.develop.noise.patches import Patches

# Clipping hides part of the noise, and each round finds only some of what is hidden.
ROUNDS, ROUNDS_IF_CLIPPED = 3, 7
# Of the directions from the quietest up: those that measure noise, and those fine enough that their detail leaks into
# the first. The coarse rest holds slopes, which can be steep and yet leak nothing.
QUIET_SHARE, FINE_SHARE = 0.3, 0.7
# Patches are grouped by brightness, and the flattest share of each group is kept.
MOST_GROUPS, FEWEST_IN_GROUP, FLATTEST_SHARE, FEWEST_KEPT = 20, 64, 0.03, 24
# So is any patch that varies less than this many times as much as noise alone would.
FLAT = 1.0
# The share of a group's detail that shows in its quiet directions too, and how far that share is in doubt.
LEAK, LEAK_DOUBT = 0.4, 0.15
# No group counts as more exact than this, since real noise follows the line only so well.
LEAST_DOUBT = 0.02
# This share of all samples at the lowest or the highest value shows that they were clipped there.
PILE = 0.001
# A black level with next to no noise hides noise as clipping does. It holds at least this share of all samples.
PILE_AT_BLACK = 0.25
# A patch is left out if this share of a colour is clipped. The others keep at least this share of their variance.
MOST_CLIPPED, LEAST_UNCLIPPED = 0.6, 0.25
# In scaling patches, no variance is taken for less than this share of the mean one.
LEAST_VARIANCE_SHARE = 0.005
# Below these, a variance and a patch's sum of squares are only the rounding of floats.
TINY, CONSTANT = 1e-15, 1e-11


def _clipping_table() -> tuple[NDArray, NDArray]:
    """For normal noise that is clipped on one side: how far its mean is from the limit, and the variance it keeps."""
    true_mean = np.linspace(-4, 4, 81)
    inside = np.array([(1 + math.erf(mean / math.sqrt(2))) / 2 for mean in true_mean])
    density = np.exp(-(true_mean**2) / 2) / math.sqrt(2 * math.pi)
    mean = true_mean * inside + density
    return mean, (true_mean**2 + 1) * inside + true_mean * density - mean**2


_DISTANCE, _VARIANCE_KEPT = _clipping_table()


def _quiet_black(samples: NDArray) -> float:
    """The level at which many samples pile up with few below it, or minus infinity."""
    level = np.quantile(samples[::4], PILE_AT_BLACK / 2, method="lower")
    return float(level) if np.count_nonzero(samples == level) > PILE_AT_BLACK * samples.size else -math.inf


def _limits(samples: NDArray, colors: NDArray) -> tuple[NDArray, NDArray]:
    """For each colour, the values at which it was clipped below and above, or infinities."""
    limits = np.array([[-np.inf], [np.inf]], np.float32).repeat(colors.max() + 1, axis=1)
    for color in range(limits.shape[1]):
        own = samples[:, colors == color]
        for side, extreme in enumerate((own.min(), own.max())):
            if np.count_nonzero(own == extreme) > max(PILE * own.size, 2):
                limits[side, color] = extreme
        limits[0, color] = max(limits[0, color], _quiet_black(own))
    return limits[0], limits[1]


class _Energies(NamedTuple):
    """For each patch, the mean square in three sets of directions. Noise gives `weight * (shot * level + read)`."""

    quiet: NDArray
    picking: NDArray
    detail: NDArray
    level: NDArray
    weight: NDArray


def _measurements(energies: _Energies, quiet_count: float) -> list[Measurement]:
    """One for each range of brightness. `quiet_count` is how many independent values a patch's quiet energy holds."""
    measurements = []
    count = min(max(len(energies.level) // FEWEST_IN_GROUP, 1), MOST_GROUPS)
    for members in np.array_split(np.argsort(energies.level), count):
        members = members[np.argsort(energies.picking[members])]
        kept = members[: max(int(len(members) * FLATTEST_SHARE), FEWEST_KEPT)]
        as_flat_as_noise = members[energies.picking[members] < FLAT * energies.quiet[kept].mean()]
        kept = max(kept, as_flat_as_noise, key=len)
        measured, weights = float(energies.quiet[kept].mean()) + TINY, energies.weight[kept]
        excess = max(float(energies.detail[kept].mean()) / measured - 1, 0)
        doubt = math.hypot(math.sqrt(2 / (quiet_count * len(kept))), LEAK_DOUBT * math.log1p(excess), LEAST_DOUBT)
        variance = measured / (1 + LEAK * excess) / float(weights.mean())
        measurements.append(Measurement(float(np.average(energies.level[kept], weights=weights)), variance, doubt))
    return measurements


def _usable(centred: NDArray, clipped_shares: NDArray) -> NDArray:
    """Patches without any variation are a border or an overlay, unless most of the picture is like that."""
    usable = clipped_shares.max(axis=1) < MOST_CLIPPED
    varying = np.einsum("np,np->n", centred, centred) > CONSTANT
    return usable & varying if varying[usable].sum() > usable.sum() / 2 else usable


def fitted_noise(patches: Patches, is_linear: bool) -> tuple[float, float]:
    """The shot and read parts, which a sensor's colours share. Both are 0 where there is nothing to measure."""
    samples, colors, directions, overlap = patches
    if not len(samples):
        return 0.0, 0.0
    member = (colors[:, None] == np.arange(colors.max() + 1)).astype(np.float32)
    averaging = member / member.sum(axis=0)
    quiet, fine = (round(share * directions.shape[1]) for share in (QUIET_SHARE, FINE_SHARE))
    shares = np.square(directions[:, :quiet]).mean(axis=1) @ member
    means = samples @ averaging
    centred, (lowest, highest) = samples - means[:, colors], _limits(samples, colors)
    usable = _usable(centred, ((samples <= lowest[colors]) | (samples >= highest[colors])) @ averaging)
    if not usable.any():
        return 0.0, 0.0
    centred, means = centred[usable], means[usable]
    levels, unclipped = means.clip(0), np.ones_like(means)
    shot, read = float(is_linear), float(not is_linear)
    for _ in range(ROUNDS_IF_CLIPPED if np.isfinite(lowest).any() else ROUNDS):
        variances = shot * levels + read + TINY
        variances = np.maximum(variances / variances.mean(), LEAST_VARIANCE_SHARE) * unclipped
        squares = np.square((centred / np.sqrt(variances)[:, colors]) @ directions)
        weights = unclipped / variances * shares
        energies = _Energies(
            quiet=squares[:, :quiet].mean(axis=1),
            picking=squares[:, quiet::2].mean(axis=1),
            detail=squares[:, quiet + 1 : fine : 2].mean(axis=1),
            level=(weights * levels).sum(axis=1) / weights.sum(axis=1),
            weight=weights.sum(axis=1),
        )
        shot, read = line_under(_measurements(energies, quiet / math.sqrt(overlap)), is_linear)
        room = np.minimum(means - lowest, highest - means) / np.sqrt(shot * levels + read + TINY)
        unclipped = np.interp(room, _DISTANCE, _VARIANCE_KEPT).clip(LEAST_UNCLIPPED).astype(np.float32)
    return (shot, read) if shot + read > 100 * TINY else (0.0, 0.0)
