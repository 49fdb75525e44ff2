"""From floats to the type of an output."""

import numpy as np
from numpy.typing import NDArray


def quantised(values: NDArray, dtype: np.dtype) -> NDArray:
    """Floats rounded to the nearest value of an integer type and held within it, or as they are for a float type."""
    if dtype.kind == "f":
        return values
    limits = np.iinfo(dtype)
    if dtype.itemsize > 2:  # float32 cannot hold these limits, nor float64 the widest
        return np.rint(values, dtype=np.float64).clip(limits.min, np.nextafter(limits.max + 1.0, 0)).astype(dtype)
    rounded = np.rint(values, dtype=np.float32)
    return rounded.clip(float(limits.min), float(limits.max), out=rounded).astype(dtype)
