"""The line `shot * level + read` that runs along the underside of measured variances.

Detail can only add to a measurement. So one above the line counts for little, and one below it for much.
"""

from typing import NamedTuple

import numpy as np

# The lines that are tried: the share of the variance at white that is read noise, and the factor on the lowest fit.
READ_SHARES = np.concatenate([[0], 1 / (1 + np.geomspace(1e5, 0.1, 49)), [1]])
FACTORS = np.geomspace(0.8, 4, 161)
# The cost of a measurement above the line levels off at about this many times its doubt, and that of one below at this.
ABOVE, BELOW = 0.8, 4.0
# Where the picture leaves the slope open, a camera's read noise is taken for small, and a bare mosaic's for all of it.
USUAL_READ_SHARE, COST_OF_MORE, COST_OF_SLOPE = 0.003, 0.3, 4.0


class Measurement(NamedTuple):
    """Flat patches at this `level` have this `variance`, give or take the share `doubt`."""

    level: float
    variance: float
    doubt: float


def line_under(measurements: list[Measurement], is_linear: bool) -> tuple[float, float]:
    """The shot and read parts. `is_linear` says that the samples are known to be proportional to the light."""
    level, variance, doubt = np.array(measurements, np.float32).T
    shapes = np.maximum(np.outer(1 - READ_SHARES, level) + READ_SHARES[:, None], 1e-9)
    log_scales = np.log(variance / shapes).astype(np.float32)
    tried = np.sort(log_scales + doubt)[:, :1] - doubt.min() + np.log(FACTORS, dtype=np.float32)
    misses = (log_scales[:, None] - tried[..., None]) / doubt
    widths = np.where(misses > 0, np.float32(ABOVE), np.float32(BELOW))
    costs = (widths**2 / 2 * np.log1p((misses / widths) ** 2)).sum(axis=2)
    if is_linear:
        costs += COST_OF_MORE * np.log1p(READ_SHARES / USUAL_READ_SHARE)[:, None]
    else:
        costs += COST_OF_SLOPE * (READ_SHARES < 1)[:, None]
    best = np.unravel_index(np.argmin(costs), costs.shape)
    at_white, share = float(np.exp(tried[best])), float(READ_SHARES[best[0]])
    return at_white * (1 - share), at_white * share
