"""Interpolation for photometry, on any pattern.

A missing value is a fixed weighted mean of nearby samples of its own colour, so the result is linear and no colour
leaks into another. No weight is negative, so there is no ringing. The weights sum to 1, which preserves flux, and their
centroid is at the pixel, which preserves positions. On a Bayer pattern they equal the bilinear weights.
"""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.planes import Grid, Offset, Plane, Rgb, Site
from demosaic.planes.filters import weighted_sum

# A weight is proportional to exp(-FALL x squared distance), and weights below SMALLEST are dropped. The falloff is
# slower for a colour that has less than a quarter of the samples.
FALL, SMALLEST = 1.5, 0.01
MOST_ROUNDS, BALANCED = 200, 1e-9


def _balanced_weights(offsets: NDArray, fall: float) -> NDArray:
    """Returns Gaussian weights for N x 2 offsets, tilted by Newton's method until their centroid is at the origin."""
    exponents = -fall * np.square(offsets).sum(axis=1)
    for _ in range(MOST_ROUNDS):
        weights = np.exp(exponents - exponents.max())
        weights /= weights.sum()
        centre = weights @ offsets
        if (miss := np.abs(centre).max()) < BALANCED:
            break
        spread = (offsets - centre).T * weights @ (offsets - centre)
        # The damping term shortens the step while the centroid is far off, and copes with collinear samples.
        exponents -= offsets @ np.linalg.solve(spread + miss * np.eye(2), centre)
    return weights


@lru_cache(maxsize=1024)
def _taps(pattern: Pattern, color: int) -> list[tuple[float, Offset]]:
    """Returns the weights and offsets that interpolate one colour at the pattern's top-left site."""
    reach = np.array(pattern.period)
    offsets = np.indices(2 * reach + 1).reshape(2, -1).T - reach
    offsets = offsets[pattern.colors[tuple((offsets % reach).T)] == color]
    fall = FALL * min(4 * float(np.mean(pattern.colors == color)), 1)
    offsets = offsets[_balanced_weights(offsets, fall) > SMALLEST]
    weights = _balanced_weights(offsets, fall).round(8)
    return [(weight, (y, x)) for weight, (y, x) in zip(weights.tolist(), offsets.tolist(), strict=True) if weight]


def interpolate(mosaic: Grid) -> Rgb:
    def value(color: int, site: Site) -> Plane:
        if mosaic.color_at(site) == color:
            return mosaic[site]
        taps = _taps(mosaic.pattern.shifted(*site), color)
        return weighted_sum((weight, mosaic.at(site, *offset)) for weight, offset in taps)

    return Rgb(*(mosaic.by_site(partial(value, color)) for color in range(3)))
