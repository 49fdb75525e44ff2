"""Where black and white lie in a frame's samples, and the type and the white of its result."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.options import Options

# Float pictures with white at 1 often hold highlights some stops above it.
FLOAT_HEADROOM = 16
DTYPES: dict[str, np.dtype] = {"8": np.dtype(np.uint8), "16": np.dtype(np.uint16), "float": np.dtype(np.float32)}


def full_scale(dtype: np.dtype) -> float:
    return 1.0 if dtype.kind == "f" else float(np.iinfo(dtype).max)


def assumed_white(samples: NDArray) -> float:
    """For samples that come with no white level. Only types that give no hint are judged by their values."""
    if samples.dtype.kind != "f" and samples.dtype.itemsize <= 2:
        return 256.0**samples.dtype.itemsize - 1
    finite = np.isfinite(samples)
    peak = max(float(samples.max(initial=0, where=finite)), -float(samples.min(initial=0, where=finite)))
    if samples.dtype.kind == "f":
        if peak > np.finfo(np.float32).max.item() / 1e4:
            raise InputError(f"holds values up to {peak:.3g}, too large to work on in 32-bit floats")
        if peak <= 255:
            return 1.0 if peak <= FLOAT_HEADROOM else 255.0
    return 2.0 ** max(int(peak).bit_length(), 16) - 1


def white_of(frame: Frame, options: Options) -> float:
    return options.white or (options.bits and 2.0**options.bits - 1) or frame.white or assumed_white(frame.samples)


def black_of(frame: Frame, options: Options) -> NDArray:
    """A repeating array. Four levels from the user describe the top-left cell as shown."""
    if options.black is None:
        return frame.black
    if len(options.black) == 1:
        return np.array([options.black])
    cell = frame.orientation.store(np.reshape(options.black, (2, 2)))
    return np.roll(cell, frame.orientation.shown_corner(frame.area), (0, 1))


def type_of_result(frame: Frame, options: Options, storable: Sequence[str]) -> np.dtype:
    if options.depth:
        return DTYPES[options.depth]
    if frame.camera:
        return DTYPES[storable[0] if storable else "16"]
    own = frame.samples.dtype.newbyteorder("=")
    if not storable:
        return own
    nearest = "float" if own.kind == "f" else "8" if own.itemsize == 1 else "16"
    return DTYPES[next(depth for depth in (nearest, "16", "8") if depth in storable)]


def output_white_of(frame: Frame, options: Options, dtype: np.dtype, white: float, in_a_space: bool) -> float:
    """A bare mosaic that keeps its type keeps its scale too, unless an option sets its levels."""
    own = frame.samples.dtype.newbyteorder("=")
    if frame.camera or in_a_space or not (dtype == own or dtype.kind == own.kind == "f"):
        return full_scale(dtype)
    if options.white or options.bits:
        return full_scale(dtype)
    # A white that was only assumed for an integer type is no reason to change the scale.
    only_assumed = frame.white is None and dtype.kind != "f"
    return white if only_assumed or (options.black is None and options.exposure is None) else full_scale(dtype)
