"""Fits the variance `shot * x + read` to patches of a mosaic.

Each patch is scaled by the noise that the fit so far expects, and split into basis vectors, called directions. The
quiet directions, which hold least detail, measure the noise. Half of the others pick the flattest patches at each
brightness, and the other half show how much detail those still hold. Noise is independent between directions, so
picking patches does not bias its measurement.

Where texture fills the frame, no patch is flat. But texture is correlated between neighbours and between colours, and
noise is not. So the fit is then repeated in the frame's own principal components, the quietest of which hold far less.

In this module each patch is a column, because numpy is far quicker along the long rows that this gives.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.quantiles import quantile
from demosaic.develop.noise.line import Measurement, line_under
from demosaic.develop.noise.patches import Patches

# Clipping hides part of the noise, and each round finds only some of what is hidden.
ROUNDS, ROUNDS_IF_CLIPPED = 3, 7
# Patches are grouped by brightness, and the flattest share of each group is kept.
MOST_GROUPS, FEWEST_IN_GROUP, FLATTEST_SHARE, FEWEST_KEPT = 20, 64, 0.03, 24
# A patch is also kept if it varies less than this many times as much as noise alone would.
FLAT = 1.0
# The share of a group's detail that shows in its quiet directions is uncertain by this much.
LEAK_UNCERTAINTY = 0.15
# A frame is filled with texture if this quantile of its groups has more than this excess of detail.
FLATTER_QUANTILE, TEXTURED = 0.25, 0.5
# The frame is cut into this many bands, and every other one is held out, so that few patches of the two halves overlap.
BANDS = 8
# No group gets a smaller relative uncertainty than this, since real noise does not follow the line exactly.
LEAST_UNCERTAINTY = 0.02
# If this share of all samples lies at the lowest or the highest value, they were clipped there.
PILE = 0.001
# A black level with next to no noise hides noise as clipping does. It is known by holding this share of the samples.
PILE_AT_BLACK = 0.25
# A patch is left out if this share of a colour is clipped. In the others, clipping leaves at least this much variance.
MOST_CLIPPED, LEAST_UNCLIPPED = 0.6, 0.25
# When patches are scaled, each variance is raised to at least this share of the mean variance.
LEAST_VARIANCE_SHARE = 0.005
# A variance below TINY, or a patch's sum of squares below CONSTANT, is only the rounding error of floats.
TINY, CONSTANT = 1e-15, 1e-11


class _Basis(NamedTuple):
    """A kind of basis. From the quietest up, `quiet_share` of its directions measure noise.

    The share `leak` of the detail in the directions up to `fine_share` shows in those too. The coarse rest holds
    slopes, which can be steep and yet leak nothing.
    """

    quiet_share: float
    fine_share: float
    leak: float


# One basis suits pictures in general, and the other is the frame's own principal components.
GENERAL, OWN = _Basis(0.3, 0.7, 0.4), _Basis(0.1, 0.3, 0.8)


def _clipping_table() -> tuple[NDArray, NDArray]:
    """Tabulates normal noise that is clipped on one side: its mean's distance from the limit, and its variance."""
    true_mean = np.linspace(-4, 4, 81)
    inside = np.array([(1 + math.erf(mean / math.sqrt(2))) / 2 for mean in true_mean])
    density = np.exp(-(true_mean**2) / 2) / math.sqrt(2 * math.pi)
    mean = true_mean * inside + density
    return mean, (true_mean**2 + 1) * inside + true_mean * density - mean**2


_DISTANCE, _VARIANCE_KEPT = _clipping_table()


def _quiet_black(samples: NDArray) -> float:
    """Returns the level at which many samples pile up with few below it, or else minus infinity."""
    some = np.sort(samples[:, ::4], axis=None)
    level = some[int((some.size - 1) * PILE_AT_BLACK / 2)]
    return float(level) if np.count_nonzero(samples == level) > PILE_AT_BLACK * samples.size else -math.inf


def _limits(samples: NDArray, colors: NDArray) -> tuple[NDArray, NDArray]:
    """Returns columns of the values at which each colour was clipped below and above, or else of infinity."""
    limits = np.array([[-np.inf], [np.inf]], np.float32).repeat(colors.max() + 1, axis=1)
    for color in range(limits.shape[1]):
        own = samples[colors == color]
        for side, extreme in enumerate((own.min(), own.max())):
            if np.count_nonzero(own == extreme) > max(PILE * own.size, 2):
                limits[side, color] = extreme
        limits[0, color] = max(limits[0, color], _quiet_black(own))
    return limits[0, :, None], limits[1, :, None]


class _Energies(NamedTuple):
    """The mean square of each patch in three sets of directions. Noise gives `weight * (shot * level + read)`."""

    quiet: NDArray
    picking: NDArray
    detail: NDArray
    level: NDArray
    weight: NDArray


def _measurements(energies: _Energies, quiet_count: float, leak: float) -> list[Measurement]:
    """Measures each range of brightness. A patch's quiet energy holds `quiet_count` independent values."""
    measurements = []
    count = min(max(len(energies.level) // FEWEST_IN_GROUP, 1), MOST_GROUPS)
    for members in np.array_split(np.argsort(energies.level), count):
        members = members[np.argsort(energies.picking[members])]
        kept = members[: max(int(len(members) * FLATTEST_SHARE), FEWEST_KEPT)]
        as_flat_as_noise = members[energies.picking[members] < FLAT * energies.quiet[kept].mean()]
        kept = max(kept, as_flat_as_noise, key=len)
        measured, weights = float(energies.quiet[kept].mean()) + TINY, energies.weight[kept]
        excess = max(float(energies.detail[kept].mean()) / measured - 1, 0)
        uncertainty = math.hypot(
            math.sqrt(2 / (quiet_count * len(kept))), LEAK_UNCERTAINTY * math.log1p(excess), LEAST_UNCERTAINTY
        )
        variance = measured / (1 + leak * excess) / float(weights.mean())
        level = float(energies.level[kept] @ weights / weights.sum())
        measurements.append(Measurement(level, variance, uncertainty, excess))
    return measurements


def _mean_square(values: NDArray) -> NDArray:
    return np.einsum("pn,pn->n", values, values) / len(values)


def _usable(centred: NDArray, clipped_shares: NDArray) -> NDArray:
    """Returns a mask of the patches to use. Constant ones are a border or an overlay, unless most are constant."""
    usable = clipped_shares.max(axis=0) < MOST_CLIPPED
    varying = _mean_square(centred) * len(centred) > CONSTANT
    return usable & varying if varying[usable].sum() > usable.sum() / 2 else usable


class _Fit(NamedTuple):
    """The `shot` and `read` parts, and the `excess` of detail that the flatter groups of patches still hold."""

    shot: float
    read: float
    excess: float


def _principal_components(scaled: NDArray, directions: NDArray) -> NDArray:
    """Returns the patches' principal components within the span of these directions, from the quietest up."""
    examples = directions.T @ scaled
    examples /= np.linalg.norm(examples, axis=0) + TINY
    return directions @ np.linalg.eigh(examples @ examples.T)[1]


def _fit(patches: Patches, basis: _Basis, is_linear: bool) -> _Fit | None:
    """Returns the fit in this kind of basis, or None if there is nothing to measure."""
    if not len(patches.samples):
        return None
    samples, colors, directions = np.ascontiguousarray(patches.samples.T), patches.colors, patches.directions
    member = (np.arange(colors.max() + 1)[:, None] == colors).astype(np.float32)
    averaging = member / member.sum(axis=1, keepdims=True)
    quiet, fine = (round(share * directions.shape[1]) for share in (basis.quiet_share, basis.fine_share))
    means = averaging @ samples
    centred, (lowest, highest) = samples - means[colors], _limits(samples, colors)
    usable = _usable(centred, averaging @ ((samples <= lowest[colors]) | (samples >= highest[colors])))
    if not usable.any():
        return None
    centred, means = centred.compress(usable, axis=1), means.compress(usable, axis=1)
    levels, unclipped, count = means.clip(0), np.ones_like(means), means.shape[1]
    shot, read = float(is_linear), float(not is_linear)
    # Principal components must come from other patches, or the quietest would be where noise happens to be weak.
    measured = np.arange(count) * BANDS // count % 2 == 0 if basis is OWN else np.ones(count, bool)
    for _ in range(ROUNDS_IF_CLIPPED if np.isfinite(lowest).any() else ROUNDS):
        variances = shot * levels + read + TINY
        variances = np.maximum(variances / variances.mean(), LEAST_VARIANCE_SHARE) * unclipped
        scaled = centred / np.sqrt(variances)[colors]
        if basis is OWN:
            directions = _principal_components(scaled.compress(~measured, axis=1), patches.directions)
            scaled = scaled.compress(measured, axis=1)
        parts = directions.T @ scaled
        shares = member @ np.square(directions[:, :quiet]).mean(axis=1, keepdims=True)
        weights = (unclipped / variances).compress(measured, axis=1) * shares
        energies = _Energies(
            quiet=_mean_square(parts[:quiet]),
            picking=_mean_square(parts[quiet::2]),
            detail=_mean_square(parts[quiet + 1 : fine : 2]),
            level=(weights * levels.compress(measured, axis=1)).sum(axis=0) / weights.sum(axis=0),
            weight=weights.sum(axis=0),
        )
        measurements = _measurements(energies, quiet / math.sqrt(patches.overlap), basis.leak)
        shot, read = line_under(measurements, is_linear)
        room = np.minimum(means - lowest, highest - means) / np.sqrt(shot * levels + read + TINY)
        unclipped = np.interp(room, _DISTANCE, _VARIANCE_KEPT).clip(LEAST_UNCLIPPED).astype(np.float32)
    excess = float(quantile([each.excess for each in measurements], FLATTER_QUANTILE))
    return _Fit(shot, read, excess) if shot + read > 100 * TINY else None


def fitted_noise(patches: Patches, is_linear: bool, usual_shot: float = math.inf) -> tuple[float, float]:
    """Returns the shot and read parts, which a sensor's colours share. Both are 0 if there is nothing to measure.

    `usual_shot` is the shot part that such a camera is expected to have. It counts only where texture hides the noise.
    """
    if not (fit := _fit(patches, GENERAL, is_linear)):
        return 0.0, 0.0
    if fit.excess < TEXTURED:
        return fit.shot, fit.read
    (shot, read, excess), level = _fit(patches, OWN, is_linear) or fit, patches.typical_level + TINY
    # Noise above the usual level may still be texture, and more of it may be if the next directions hold much detail.
    share = min(max(usual_shot * level / (shot * level + read), (1 + excess) ** -2), 1)
    return shot * share, read * share
