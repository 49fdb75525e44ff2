"""Medians and quantiles, for the measurements that come before the first pixel.

numpy's own functions import `numpy.ma`, which takes 6 ms. They also select the values one at a time, which is several
times as slow as numpy's vectorised sort.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def quantile(values: ArrayLike, shares: ArrayLike) -> NDArray:
    """Returns the linearly interpolated quantiles along the last axis, which must not be empty or hold NaN.

    If there are several shares, they make the last axis of the result.
    """
    ordered = np.sort(values)
    places = np.multiply(shares, ordered.shape[-1] - 1)
    below, above = (ordered[..., rounded(places).astype(int)].astype(float) for rounded in (np.floor, np.ceil))
    return below + (above - below) * (places % 1)


def median(values: ArrayLike) -> float:
    return float(quantile(np.ravel(values), 0.5))
