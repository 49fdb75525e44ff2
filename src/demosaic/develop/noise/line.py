"""Fits the line `shot * level + read` along the underside of measured variances.

Detail can only add to a measurement. So a measurement above the line counts for little, and one below it for much.
"""

from typing import NamedTuple

import numpy as np

# A line is tried for each share that read noise has of the variance at white, and each factor on the lowest fit.
READ_SHARES = np.concatenate([[0], 1 / (1 + np.geomspace(1e5, 0.1, 49)), [1]])
FACTORS = np.geomspace(0.8, 4, 161)
# The cost of a measurement above or below the line levels off at about this many times its uncertainty.
ABOVE, BELOW = 0.8, 4.0
# If the picture leaves the slope open, a camera is taken to have little read noise, and a bare mosaic nothing else.
USUAL_READ_SHARE, COST_OF_MORE, COST_OF_SLOPE = 0.003, 0.3, 4.0


class Measurement(NamedTuple):
    """The `variance` of the flat patches at one `level`, with its relative `uncertainty`.

    `excess` is the detail that those patches still hold, as a share of their energy in the quiet directions.
    """

    level: float
    variance: float
    uncertainty: float
    excess: float


def line_under(measurements: list[Measurement], is_linear: bool) -> tuple[float, float]:
    """Returns the shot and read parts. `is_linear` says that the samples are known to be proportional to the light."""
    level, variance, uncertainty, _ = np.array(measurements, np.float32).T
    shapes = np.maximum(np.outer(1 - READ_SHARES, level) + READ_SHARES[:, None], 1e-9)
    log_scales = np.log(variance / shapes).astype(np.float32)
    tried = np.sort(log_scales + uncertainty)[:, :1] - uncertainty.min() + np.log(FACTORS, dtype=np.float32)
    misses = (log_scales[:, None] - tried[..., None]) / uncertainty
    widths = np.where(misses > 0, np.float32(ABOVE), np.float32(BELOW))
    costs = (widths**2 / 2 * np.log1p((misses / widths) ** 2)).sum(axis=2)
    if is_linear:
        costs += COST_OF_MORE * np.log1p(READ_SHARES / USUAL_READ_SHARE)[:, None]
    else:
        costs += COST_OF_SLOPE * (READ_SHARES < 1)[:, None]
    best = np.unravel_index(np.argmin(costs), costs.shape)
    at_white, share = float(np.exp(tried[best])), float(READ_SHARES[best[0]])
    return at_white * (1 - share), at_white * share
