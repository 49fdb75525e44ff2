"""Everything that the pipeline needs to know about one frame, with nothing left to measure or to choose."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.spaces import ColorSpace
from demosaic.develop.color_matrix import ColorMatrix
from demosaic.develop.encoding import Encoding
from demosaic.develop.exposure import Exposure
from demosaic.develop.saturation import Saturation
from demosaic.develop.signal import Gains, Signal
from demosaic.develop.tone import Tone
from demosaic.engine.step import Step
from demosaic.methods.method import Choice, Filters

if TYPE_CHECKING:
    from demosaic.develop.aberration.model import Aberration
    from demosaic.develop.raw_output import RawOutput
    from demosaic.develop.shrinking import Shrinking
    from demosaic.develop.square_pixels import SquarePixels


class Denoising(NamedTuple):
    """The work of the network that denoises and sharpens.

    With a `strength` of 0 it only sharpens. `blur` is the standard deviation of the blur to undo, in pixels. `preset`
    chooses the network, whose picture is then the result. Without one, the chosen method gets a denoised mosaic.
    """

    strength: float
    blur: float
    preset: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Merged:
    """The sums of a burst, from which the picture is made instead of from the reference's mosaic.

    `shortest` and `longest` are the extreme exposures, as multiples of the reference's. A merge that `is_linear` runs
    no network. If it `is_for_a_method`, the chosen method gets a mosaic of the picture.
    """

    sums: NDArray
    frames: int
    shortest: float
    longest: float
    is_linear: bool
    is_for_a_method: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Settings:
    """The numbers from which `pipeline.chain` makes the steps. A stage whose setting is None or False is left out."""

    # The signal before any step, and what is known of its sensor.
    recorded: Signal
    levels: Step
    saturation: Saturation

    # The result's type, the number that stands for white in it, and its colour space. None keeps the sensor's colours.
    dtype: np.dtype
    white: float
    space: ColorSpace | None
    # How much of the file's metadata is kept, and whether a crop has cut some of the picture away.
    metadata: str
    is_cropped: bool

    # These stages work on the mosaic.
    calibration: Step | None = None
    removes_stripes: bool = False
    hot_sigma: float | None = None
    corrects_shading: bool = False
    gains: Gains | None = None
    balances_greens: bool = False
    rebuilds_highlights: bool = False
    aberration: "Aberration | None" = None
    raises_saturated: bool = False
    denoising: Denoising | None = None
    merged: Merged | None = None
    # Where highlights are clipped, this is the lowest value that is kept.
    clipping_floor: float | None = None

    # The method, and what it must know of filters that are not red, green and blue.
    choice: Choice
    filters: Filters | None = None

    # These stages work on the picture. Without `warps_move_pixels`, only the opcodes that follow a warp are applied.
    polarisation: Step | None = None
    applies_warps: bool = False
    warps_move_pixels: bool = False
    shrinking: "Shrinking | None" = None
    square_pixels: "SquarePixels | None" = None
    matrix: ColorMatrix | None = None
    exposure: Exposure | None = None
    tone: Tone | None = None
    below_white: tuple[Step, ...] = ()
    encoding: Encoding
    # For a DNG, this takes the place of all from `matrix` on.
    raw: "RawOutput | None" = None

    @property
    def is_linear(self) -> bool:
        """Whether the samples are known to be proportional to the light."""
        return bool(self.space or self.recorded.frame.camera)
