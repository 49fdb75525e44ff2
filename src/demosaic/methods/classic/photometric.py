"""Interpolation for measuring light, on any pattern.

A missing value is a fixed mean of nearby samples of its own colour. So the result is linear in the light, and no
colour leaks into another. No weight is negative, so nothing rings. The weights add up to 1, which keeps flux, and
balance about the pixel, which keeps positions. On a Bayer pattern they come out as those of bilinear interpolation.
"""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.planes import Grid, Offset, Plane, Rgb, Site
from demosaic.planes.filters import weighted_sum

# A weight falls as exp(-FALL x the squared distance), and one below SMALLEST is left out.
# It falls more slowly for a colour that has less than a quarter of the samples.
FALL, SMALLEST = 1.5, 0.01
MOST_ROUNDS, BALANCED = 200, 1e-9


def _balanced_weights(offsets: NDArray, fall: float) -> NDArray:
    """Gaussian weights for N x 2 offsets, tilted by Newton's method until their centre of mass is at the origin."""
    exponents = -fall * np.square(offsets).sum(axis=1)
    for _ in range(MOST_ROUNDS):
        weights = np.exp(exponents - exponents.max())
        weights /= weights.sum()
        centre = weights @ offsets
        if (miss := np.abs(centre).max()) < BALANCED:
            break
        spread = (offsets - centre).T * weights @ (offsets - centre)
        # The damping shortens steps while the centre is far off, and allows for samples that lie on one line.
        exponents -= offsets @ np.linalg.solve(spread + miss * np.eye(2), centre)
    return weights


@lru_cache(maxsize=1024)
def _taps(pattern: Pattern, color: int) -> list[tuple[float, Offset]]:
    """For the site at the pattern's corner."""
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
