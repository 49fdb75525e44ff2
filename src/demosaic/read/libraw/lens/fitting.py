"""Fits a DNG's WarpRectilinear and FixVignetteRadial to a lens profile, by least squares."""

import math
import struct
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Opcode, Vignette, Warp
from demosaic.core.lens import OpticalAxis
from demosaic.read.dng.opcodes import Code, parse_vignette, parse_warp
from demosaic.read.libraw.lens.profile import RADII, LensProfile

# An opcode's radii are shares of the distance to the farthest sample. The fits are made at these.
_SHARES = np.linspace(0, 1, 257)[1:]
# Outside the picture a fit only has to stay near its curve.
_WEIGHT_OUTSIDE = 0.003
# A crop whose shape differs from the sensor's by more than this factor is an aspect ratio that was set in the camera.
_OTHER_SHAPE = 1.08
_DNG_1_3, _OPTIONAL = 0x01030000, 1


class ImageCircle(NamedTuple):
    """The place of a profile's radii on the samples.

    `centre` is as in `Warp`. The other fields are distances from it in the profile's unit: to the nearest edge of the
    picture, to the picture's corner, and to the farthest sample.
    """

    centre: tuple[float, float]
    edge: float
    corner: float
    farthest: float

    @classmethod
    def of(cls, frame: Frame, stated_half_diagonal: float) -> "ImageCircle":
        shape, (start, size) = np.array(frame.samples.shape), np.reshape(frame.area, (2, 2))
        middle, shares = start + (size - 1) / 2, size / shape
        # A profile describes the whole picture, of which an aspect ratio shows only a part.
        if shares.max() > _OTHER_SHAPE * shares.min():
            size = np.minimum(shares.max() * shape, 2 * np.minimum(middle, shape - 1 - middle) + 1)
        unit = math.hypot(*size) / 2
        # A stated length that is far from the picture's belongs to another resolution of the sensor.
        if 0.7 * stated_half_diagonal < unit < 1.3 * stated_half_diagonal:
            unit = stated_half_diagonal
        down, across = (middle / (shape - 1)).tolist()
        farthest = OpticalAxis.of((down, across), frame.samples.shape, 1).radius
        return cls((down, across), (size.min() - 1) / 2 / unit, math.hypot(*(size - 1)) / 2 / unit, farthest / unit)

    @property
    def border(self) -> NDArray:
        """The radii at which the picture's border lies."""
        return np.linspace(self.edge, self.corner, 129)

    @property
    def weights(self) -> NDArray:
        """How much a fit cares about each of `_SHARES`."""
        return np.where(_SHARES * self.farthest <= self.corner * (1 + 1e-9), 1, _WEIGHT_OUTSIDE)

    def opcode(self, code: Code, head: bytes, numbers: NDArray) -> Opcode:
        """Returns an opcode for list 3. It is optional, so that an editor without it still opens the DNG."""
        parameters = head + np.append(numbers, self.centre[::-1]).astype(">f8").tobytes()
        return Opcode(3, code, _DNG_1_3, _OPTIONAL, parameters)


def _fitted(values: NDArray, powers: range, weights: NDArray) -> NDArray:
    """Returns the coefficients of these powers that come nearest to the values at `_SHARES`."""
    return np.linalg.lstsq(_SHARES[:, None] ** np.array(powers) * weights[:, None], values * weights)[0]


def _folds() -> InputError:
    return InputError("its record of the lens's distortion would fold the picture; --lens none leaves it out")


def _scales_that_fill(profile: LensProfile, circle: ImageCircle) -> NDArray:
    """Returns the stored radius over the corrected one, as 3 x `_SHARES`, for the widest view that has no gaps."""
    # A curve may turn back beyond the part that the picture needs.
    rises = (profile.true[1:] > profile.true[:-1]) & (np.diff(profile.stored) > 0) & np.isfinite(profile.true[1:])
    usable = slice(1, 1 + int(np.argmin(np.append(rises, False))))
    true, stored = profile.true[usable], profile.stored[usable]
    if not len(true):
        raise _folds()
    zoom = np.min(np.interp(circle.border, stored, true, right=np.inf) / circle.border)
    if zoom * circle.corner > true[-1]:
        raise _folds()
    radii = zoom * circle.farthest * _SHARES
    colors = profile.red[usable], 1, profile.blue[usable]
    return np.array([zoom * np.interp(radii, true, stored / true * color) for color in colors])


def fitted_warp(profile: LensProfile, circle: ImageCircle) -> Warp:
    """Returns the warp that undoes distortion and lateral colour, and that fills the picture to its edges."""
    powers, weights = range(0, 7, 2), circle.weights * _SHARES
    radial = np.array([_fitted(scales, powers, weights) for scales in _scales_that_fill(profile, circle)])

    def scales_at(radii: NDArray) -> NDArray:
        return radial @ (radii / circle.farthest) ** np.array(powers)[:, None]

    if profile.distorts:
        # The fit's small error, or a colour's own shift, must not reach beyond the picture's edge.
        radial /= scales_at(circle.border).max()
    else:
        radial[1] = 1, 0, 0, 0
    if not (np.diff(scales_at(_SHARES * circle.corner) * _SHARES, prepend=0) > 0).all():
        raise _folds()
    planes = np.pad(radial if profile.moves_colors else radial[1:2], ((0, 0), (0, 2)))
    try:
        return parse_warp(circle.opcode(Code.WarpRectilinear, struct.pack(">I", len(planes)), planes), (0, 1, 2))
    except InputError:
        raise _folds() from None


def fitted_vignette(profile: LensProfile, circle: ImageCircle) -> Vignette:
    """Returns the correction of vignetting, which leaves the centre as bright as it is."""
    gains = np.interp(circle.farthest * _SHARES, RADII, profile.gains / profile.gains[0])
    coefficients = _fitted(gains - 1, range(2, 11, 2), circle.weights / gains)
    return replace(parse_vignette(circle.opcode(Code.FixVignetteRadial, b"", coefficients), 1), is_passed_on=True)
