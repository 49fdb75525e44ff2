"""Chooses a white level for samples whose file states none."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError

# Float pictures with white at 1 often hold highlights of up to this value.
FLOAT_HEADROOM = 16
EIGHT_BITS, SIXTEEN_BITS = 255.0, 65535.0
# However bright such highlights are, they make up less than this fraction of the non-zero samples.
_MOST_HIGHLIGHTS = 0.02
# The brightest samples may be hot pixels or cosmic rays, so 3 are ignored, and one more in every 10,000.
_HOT_SAMPLES, _SAMPLES_FOR_A_HOT_ONE = 3, 10_000
_LARGEST_FLOAT = np.finfo(np.float32).max.item() / 1e4


def type_gives_white(sample_type: np.dtype) -> bool:
    """Returns whether the type implies a white level. Floats and integers of over 16 bits are used with any range."""
    return sample_type.kind != "f" and sample_type.itemsize <= 2


def assumed_white(samples: NDArray) -> float:
    """Returns the white level to assume, which for integers of up to 16 bits is 255 or 65535.

    Other types get the lowest usual white level (1, 255, or 2^n - 1) that covers all the samples but the hot pixels.
    """
    if type_gives_white(samples.dtype):
        return 256.0**samples.dtype.itemsize - 1
    is_float, finite = samples.dtype.kind == "f", np.isfinite(samples)
    peak = max(float(samples.max(initial=0, where=finite)), -float(samples.min(initial=0, where=finite)))
    if peak > _LARGEST_FLOAT:
        raise InputError(f"holds values up to {peak:.3g}, too large to work on in 32-bit floats")
    if peak <= (FLOAT_HEADROOM if is_float else SIXTEEN_BITS):
        return 1.0 if is_float else SIXTEEN_BITS
    sizes = np.abs(samples[finite & (samples != 0)])
    if is_float and np.count_nonzero(sizes > 1) < _MOST_HIGHLIGHTS * sizes.size:
        return 1.0
    hot = min(_HOT_SAMPLES + sizes.size // _SAMPLES_FOR_A_HOT_ONE, sizes.size // 64)
    sizes.partition(-1 - hot)
    peak = float(sizes[-1 - hot])
    return EIGHT_BITS if is_float and peak <= EIGHT_BITS else 2.0 ** max(int(peak).bit_length(), 16) - 1
