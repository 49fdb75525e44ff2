"""Recognises a frame that shows nothing, on which no automatic setting should be measured."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.quantiles import median, quantile

# With white at 1, a black level that no file states lies below this.
_HIGHEST_BLACK = 0.15
# Noise stays within this many times the typical difference between neighbouring samples, and a star exceeds this many.
_NOISE_REACH, _STAR = 5, 20


def _is_only_noise(sites: NDArray, least_step: float) -> bool:
    """Whether the samples are noise about one low level, with perhaps some hot pixels."""
    levels = quantile(sites, [0.5])
    departures = sites - levels
    jitter = max(median(np.abs(np.diff(sites))), least_step)
    if levels.max() > _HIGHEST_BLACK or np.ptp(levels) > 2 * jitter:
        return False
    # A star lights most sites of a cell, and a hot pixel does not.
    if np.sort(departures, axis=0)[-3].max() > _STAR * jitter:
        return False
    # The sites of a cell share the light of a scene, but each has noise of its own.
    noise = departures.clip(-_NOISE_REACH * jitter, _NOISE_REACH * jitter)
    noise -= noise.mean(axis=1, keepdims=True)
    return bool(len(noise) * noise.mean(axis=0).var() <= 1.5 * noise.var())


def is_blank(sites: NDArray, least_step: float) -> bool:
    """Takes sites x cells with black at 0 and white at 1. `least_step` is the size of one integer level, or 0."""
    if sites.shape[1] < 2 or sites.min() == sites.max() or sites.min() > 0.97:
        return True
    jitter = np.abs(np.diff(sites)).mean()
    is_round_black = sites.mean() < min(jitter, 0.02) and np.abs(sites).max() < _STAR * jitter
    return bool(is_round_black) or _is_only_noise(sites, least_step)
