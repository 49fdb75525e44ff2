"""The steps after the method: inverse curve, colour, transfer function and rounding."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from demosaic.core.color import encode_srgb
from demosaic.develop import curve
from demosaic.develop.plan import Plan
from demosaic.develop.prepare import uses_curve

# Fine enough that a table is off by well under half a step of its output.
TABLE_STEPS = {1: 2**16 - 1, 2: 2**18 - 1}


@cache
def _srgb_table(dtype: np.dtype) -> NDArray:
    """Indexed by light for 8 bits. For 16 it is indexed by the square root, as shadows need finer steps."""
    steps = TABLE_STEPS[dtype.itemsize]
    middles = np.arange(0.5, steps + 1) / steps
    light = middles.clip(0, 1) ** dtype.itemsize
    return np.rint(encode_srgb(light) * np.iinfo(dtype).max).astype(dtype)


def _through_table(scaled: NDArray, dtype: np.dtype) -> NDArray:
    scaled.clip(0, float(TABLE_STEPS[dtype.itemsize]) ** dtype.itemsize, out=scaled)
    if dtype.itemsize == 2:
        np.sqrt(scaled, out=scaled)
    return _srgb_table(dtype).take(scaled.astype(np.intp), mode="wrap")


def _quantise(scaled: NDArray, dtype: np.dtype) -> NDArray:
    if dtype.kind == "f":
        return scaled
    limits = np.iinfo(dtype)
    if dtype.itemsize > 2:  # float32 cannot hold these limits, nor float64 the widest
        return np.rint(scaled, dtype=np.float64).clip(limits.min, np.nextafter(limits.max + 1.0, 0)).astype(dtype)
    return np.rint(scaled, out=scaled).clip(float(limits.min), float(limits.max), out=scaled).astype(dtype)


def _coloured(channels: Sequence[NDArray], plan: Plan, white: float) -> NDArray:
    light, offset = np.empty((4, *channels[0].shape), np.float32), curve.OFFSET * uses_curve(plan)
    for channel, out in zip(channels, light, strict=False):
        if offset:
            curve.undo(channel, out)
        else:
            out[:] = channel
    light[3] = offset
    matrix = np.asarray(plan.matrix) * (2.0**plan.exposure * white)
    matrix = np.column_stack([matrix, -matrix.sum(axis=1)]).astype(np.float32)
    return (matrix @ light.reshape(4, -1)).reshape(3, *light.shape[1:])


def finish(channels: Sequence[NDArray], plan: Plan) -> Iterable[NDArray]:
    """From the method's red, green and blue to those of the output."""
    if plan.matrix is None:
        return (_quantise(channel * (2.0**plan.exposure * plan.output_white), plan.dtype) for channel in channels)
    if plan.space != "srgb":
        return _quantise(_coloured(channels, plan, plan.output_white), plan.dtype)
    if plan.dtype.kind == "u" and plan.dtype.itemsize in TABLE_STEPS:
        scaled = _coloured(channels, plan, TABLE_STEPS[plan.dtype.itemsize] ** plan.dtype.itemsize)
        return (_through_table(channel, plan.dtype) for channel in scaled)
    return _quantise(encode_srgb(_coloured(channels, plan, 1)) * plan.output_white, plan.dtype)
