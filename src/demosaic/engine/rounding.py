"""Converts floats to the sample type of an output."""

import numpy as np
from numpy.typing import NDArray


def quantised(values: NDArray, dtype: np.dtype) -> NDArray:
    """Returns the values rounded and clipped to an integer type, or unchanged for a float type."""
    if dtype.kind == "f":
        return values
    limits = np.iinfo(dtype)
    # float32 cannot represent these limits exactly, and float64 cannot represent those of 64-bit types.
    if dtype.itemsize > 2:
        return np.rint(values, dtype=np.float64).clip(limits.min, np.nextafter(limits.max + 1.0, 0)).astype(dtype)
    rounded = np.rint(values, dtype=np.float32)
    return rounded.clip(float(limits.min), float(limits.max), out=rounded).astype(dtype)
