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

    # The stored value of no light, as rows that repeat from the picture's corner, and that of a saturated channel.
    black: NDArray
    white: float
    # The white balance to start from, as gains for red, green and blue.
    gains: NDArray
    # From white-balanced camera RGB to linear sRGB. It stands in for the camera's calibrations where it has none.
    to_srgb: NDArray
    # For its model, its calibrations and its profile.
    camera: Camera
    # In stops: how much brighter than its samples the picture is meant to look.
    exposure: float = 0.0
    orientation: Orientation = UPRIGHT
    # The part to show, if that is not all.
    crop: Region | None = None
    opcodes: tuple[Opcode, ...] = ()
    # Channel x 2, as in `Camera`, on the scale from `black` to `white`.
    noise_profile: NDArray | None = None
    # For the preview: the tone curve that a finished picture would get, on H x W x 3 of linear sRGB.
    tone: Callable[[NDArray], NDArray] | None = None


@dataclass(frozen=True, kw_only=True)
class RawPicture(Picture):
    """A picture that still holds the camera's own data, with what an editor needs to develop it."""

    dng: DngMetadata
