"""Computes the matrix from a camera's RGB to sRGB under any light, following chapter 6 of the DNG specification.

A camera is calibrated under up to three illuminants. For any other light, their matrices are interpolated linearly in
inverse colour temperature, which is measured in mireds: a million divided by the kelvins.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from demosaic.core.color import BRADFORD, D65, SRGB_TO_XYZ, adaptation, is_usable
from demosaic.core.frame import Camera, ColorCalibration
from demosaic.core.spaces import D50

# These are EXIF's LightSource codes for D65 and for "other light source".
D65_CODE, OTHER_LIGHT = 21, 255
# This many bisection steps find a colour temperature to within a hundredth of a mired.
_BISECTIONS = 16


def kelvin_of(white: NDArray) -> float:
    """Returns the correlated colour temperature of an XYZ colour, by McCamy's approximation."""
    x, y = (white[:2] / (white.sum() or 1)).tolist()
    slope = min(max((x - 0.3320) / min(0.1858 - y, -1e-3), -1.2), 1.2)
    return ((449 * slope + 3525) * slope + 6823.3) * slope + 5520.33


def nearest_daylight(calibrations: Sequence[ColorCalibration]) -> ColorCalibration:
    """Returns the calibration whose illuminant is closest to D65.

    An unknown illuminant is ranked as closer to daylight than tungsten is. In a tie the last one wins, as in LibRaw.
    """
    return min(
        reversed(calibrations),
        key=lambda each: (each.illuminant != D65_CODE, abs(1 / (each.kelvin or 4500) - 1 / 6500)),
    )


def _interpolated(camera: Camera, kelvin: float, matrices: Sequence[NDArray]) -> NDArray:
    """Interpolates `matrices`, one for each of the camera's calibrations, to this colour temperature."""
    pairs = list(zip(camera.calibrations, matrices, strict=True))
    by_mired = {1e6 / each.kelvin: matrix for each, matrix in pairs if each.kelvin}
    if len(by_mired) < 2:
        daylight = nearest_daylight(camera.calibrations)
        return next(matrix for each, matrix in pairs if each is daylight)
    mireds = sorted(by_mired)
    weights = [np.interp(1e6 / kelvin, mireds, one_hot) for one_hot in np.eye(len(mireds))]
    return np.einsum("n,nij->ij", weights, [by_mired[mired] for mired in mireds])


def model_to_camera(camera: Camera, calibration: ColorCalibration) -> NDArray:
    """Returns AnalogBalance times CameraCalibration, which maps the RGB of a camera model to that of one camera."""
    matrix = np.eye(3) if calibration.model_to_camera is None else calibration.model_to_camera
    return matrix if camera.analog_balance is None else camera.analog_balance[:, None] * matrix


def xyz_to_camera(camera: Camera, kelvin: float) -> NDArray:
    """Returns the matrix from XYZ to the camera's RGB before white balance, at this colour temperature."""
    return _interpolated(
        camera, kelvin, [model_to_camera(camera, each) @ each.xyz_to_camera for each in camera.calibrations]
    )


def _kelvin_for(camera: Camera, neutral: NDArray) -> float:
    """Returns the colour temperature of the light in which the camera records grey as `neutral`.

    The matrix depends on the temperature, and the temperature on the matrix. Fixed-point iteration oscillates with some
    cameras' matrices, so the solution is found by bisection.
    """
    known = [each.kelvin for each in camera.calibrations if each.kelvin] or [6500]
    low, high = 1e6 / max(known), 1e6 / min(known)
    for _ in range(_BISECTIONS if low < high else 0):
        mired = (low + high) / 2
        white = np.linalg.pinv(xyz_to_camera(camera, 1e6 / mired)) @ neutral
        low, high = (mired, high) if 1e6 / kelvin_of(white) > mired else (low, mired)
    return 2e6 / (low + high)


def _forward_matrices(camera: Camera) -> list[NDArray]:
    """Returns a ForwardMatrix for each calibration, or an empty list if the forward matrices cannot be used.

    Matrices that were made for use with a HueSatMap give pale colours without it, and HueSatMaps are not applied.
    """
    stated = [each.forward for each in camera.calibrations if each.forward is not None]
    if camera.has_hue_map or not stated:
        return []
    matrices = [stated[0] if each.forward is None else each.forward for each in camera.calibrations]
    # The file's rounded numbers would tint grey, so each matrix is scaled to map grey exactly to D50.
    return [matrix * (D50 / matrix.sum(axis=1))[:, None] for matrix in matrices]


def _to_xyz(camera: Camera, neutral: NDArray) -> tuple[NDArray, NDArray]:
    """Returns the matrix from the camera's RGB before white balance to XYZ, and the XYZ that `neutral` maps to."""
    kelvin = _kelvin_for(camera, neutral)
    if forward := _forward_matrices(camera):
        to_model = np.linalg.pinv(
            _interpolated(camera, kelvin, [model_to_camera(camera, each) for each in camera.calibrations])
        )
        return _interpolated(camera, kelvin, forward) / (to_model @ neutral) @ to_model, D50
    matrix = np.linalg.pinv(xyz_to_camera(camera, kelvin))
    return matrix, matrix @ neutral


def to_srgb_for(camera: Camera, gains: NDArray) -> NDArray | None:
    """Returns the matrix to linear sRGB from camera RGB that is balanced with `gains`, or None if there is none.

    Gains that match no real light, such as those of a camera converted to infrared, get the daylight matrix.
    """
    if not camera.calibrations:
        return camera.to_srgb
    with np.errstate(all="ignore"):
        to_xyz, white = _to_xyz(camera, 1 / gains)
        matrix = np.linalg.solve(SRGB_TO_XYZ, adaptation(white, D65) @ to_xyz / gains)
    is_real_light = min(white.min(), (BRADFORD @ white).min()) > 0
    return matrix if is_real_light and is_usable(matrix) else camera.to_srgb


def daylight_calibration(xyz_to_camera: NDArray, to_srgb: NDArray) -> ColorCalibration:
    """Returns a calibration that converts white-balanced camera RGB by `to_srgb` under every light, as LibRaw does."""
    return ColorCalibration(D65_CODE, xyz_to_camera, forward=adaptation(D65, D50) @ SRGB_TO_XYZ @ to_srgb)
