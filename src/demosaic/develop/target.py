"""What the pipeline is to make of a frame: the result's type, its white and its colour space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from demosaic.core.frame import Frame
from demosaic.core.spaces import SPACES, ColorSpace
from demosaic.develop.levels import DTYPES, full_scale
from demosaic.options import Options


class Target(NamedTuple):
    """`white` is what white becomes in `dtype`. `space` is None where the sensor's colours are left as they are.

    With `keeps_raw` the result stays in the camera's own colours and range, as for a DNG. `bgr` reverses its channels.
    """

    dtype: np.dtype
    white: float
    space: ColorSpace | None
    keeps_raw: bool = False
    bgr: bool = False


def space_of_result(frame: Frame, options: Options) -> ColorSpace | None:
    wants_colour = frame.camera or options.color or options.white_balance or options.color_matrix
    return SPACES[options.color or "srgb"] if wants_colour else None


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


def white_of_result(frame: Frame, options: Options, dtype: np.dtype, white: float, in_a_space: bool) -> float:
    """A bare mosaic that keeps its type keeps its scale too, unless an option sets its levels."""
    own = frame.samples.dtype.newbyteorder("=")
    if frame.camera or in_a_space or not (dtype == own or dtype.kind == own.kind == "f"):
        return full_scale(dtype)
    if options.white or options.bits:
        return full_scale(dtype)
    # A white that was only assumed for an integer type is no reason to change the scale.
    only_assumed = frame.white is None and dtype.kind != "f"
    return white if only_assumed or (options.black is None and options.exposure is None) else full_scale(dtype)
