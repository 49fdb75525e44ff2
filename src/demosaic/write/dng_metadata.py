"""What a DNG tells an editor about samples that still hold the camera's own data."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import NDArray

from demosaic.core.frame import UPRIGHT, Camera, Opcode
from demosaic.core.geometry import Orientation, Region
from demosaic.engine.picture import Picture


@dataclass(frozen=True)
class DngMetadata:
    """The levels, colours and opcodes of samples that are linear, not white-balanced, and lie as on the sensor.

    It lists only what is left to do. A correction that has been applied appears nowhere in it.
    """

    # `black` holds the black levels as a cell that repeats from the picture's top left. `white` is the clipping level.
    black: NDArray
    white: float
    # The white balance to start from, as gains for red, green and blue.
    gains: NDArray
    # The matrix from white-balanced camera RGB to linear sRGB. It is written if the camera has no calibrations.
    to_srgb: NDArray
    # The source of the model name, the colour calibrations and the profile.
    camera: Camera
    # The number of stops by which an editor should brighten the picture.
    exposure: float = 0.0
    orientation: Orientation = UPRIGHT
    # The region to show, or None for the whole picture.
    crop: Region | None = None
    opcodes: tuple[Opcode, ...] = ()
    # The noise model as in `Camera.noise_profile`, with `black` at 0 and `white` at 1.
    noise_profile: NDArray | None = None
    # The tone curve for the preview, which is that of a finished picture. It takes H x W x 3 in linear sRGB.
    tone: Callable[[NDArray], NDArray] | None = None


@dataclass(frozen=True, kw_only=True)
class RawPicture(Picture):
    """A picture that still holds the camera's own data, with what an editor needs to develop it."""

    dng: DngMetadata
