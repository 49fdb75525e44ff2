"""Undoes the piecewise linear curve by which an HDR sensor fits its range into fewer bits."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame

# The stored and the linear value of each knee point, in rising order.
Knees = tuple[tuple[float, float], ...]


def _curve(values: NDArray, knees: Knees) -> NDArray:
    """Maps stored values to linear ones. The curve starts at 0 unless a knee says otherwise, and ends flat."""
    stored, linear = np.transpose(((0, 0), *knees) if knees[0][0] else knees)
    return np.interp(values, stored, linear)


@lru_cache(maxsize=4)
def _table(knees: Knees) -> NDArray:
    return _curve(np.arange(2**16), knees).round().astype(np.uint16 if knees[-1][1] < 2**16 else np.uint32)


def decompanded_samples(samples: NDArray, knees: Knees) -> NDArray:
    """Returns linear samples. Integers stay integers, unless the curve shrinks their range and would merge levels."""
    if samples.dtype.kind == "u" and samples.dtype.itemsize <= 2 and knees[-1][1] >= knees[-1][0]:
        return _table(knees)[samples]
    return _curve(samples, knees).astype(np.float32)


def decompanded(frame: Frame, knees: Knees) -> Frame:
    if frame.camera:
        raise InputError("--decompand is for bare mosaics; a camera's raw file is made linear by its own curve")
    return replace(frame, samples=decompanded_samples(frame.samples, knees), white=knees[-1][1])
