"""White balance and colour matrices from a DNG's tags."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.color import D65, SRGB_TO_XYZ, adaptation, camera_to_srgb, is_usable, usable_gains
from demosaic.core.frame import Camera
from demosaic.core.tiff_tags import Directory, Tag

_D65_CODE = 21
# EXIF's light sources, in kelvin.
_TEMPERATURES = {1: 5500, 2: 4150, 3: 2850, 4: 5500, 9: 5500, 10: 6500, 11: 7500, 12: 6400, 13: 5050, 14: 4150}
_TEMPERATURES |= {15: 3525, 16: 2925, 17: 2850, 18: 4875, 19: 6775, 20: 5500, 21: 6500, 22: 7500, 23: 5000, 24: 3200}


class Calibration(NamedTuple):
    illuminant: int
    xyz_to_camera: NDArray


def _matrix(main: Directory, tag: int) -> NDArray | None:
    numbers = main.numbers(tag)
    return numbers.reshape(3, 3) if len(numbers) == 9 and is_usable(numbers.reshape(3, 3)) else None


def _calibrations(main: Directory) -> list[Calibration]:
    analog = usable_gains(main.numbers(Tag.ANALOG_BALANCE))
    found = []
    for matrix_tag, unit_tag, light_tag in zip(Tag.COLOR_MATRICES, Tag.CALIBRATIONS, Tag.ILLUMINANTS, strict=True):
        matrix, this_unit = _matrix(main, matrix_tag), _matrix(main, unit_tag)
        if matrix is not None:
            matrix = matrix if this_unit is None else this_unit @ matrix
            found.append(Calibration(main.integer(light_tag), matrix if analog is None else analog[:, None] * matrix))
    return found


def _temperature(white: NDArray) -> float:
    """McCamy's approximation."""
    x, y = white[:2] / white.sum()
    slope = np.clip((x - 0.3320) / min(0.1858 - y, -1e-3), -1.2, 1.2)
    return float(np.polyval([449, 3525, 6823.3, 5520.33], slope))


def _blend(calibrations: list[Calibration], white: NDArray) -> NDArray:
    """The matrix for this light: linear in inverse temperature between the two calibrations."""
    first, last = calibrations[0], calibrations[-1]
    ends = [_TEMPERATURES.get(calibration.illuminant) for calibration in (first, last)]
    if not ends[0] or not ends[1] or ends[0] == ends[1] or white.min() <= 0:
        return last.xyz_to_camera
    share = np.clip((1 / _temperature(white) - 1 / ends[0]) / (1 / ends[1] - 1 / ends[0]), 0, 1)
    return first.xyz_to_camera + share * (last.xyz_to_camera - first.xyz_to_camera)


def _white_of(calibrations: list[Calibration], neutral: NDArray) -> NDArray:
    white = D65
    for _ in range(8):  # the matrix depends on the white, and the white on the matrix
        white = np.linalg.pinv(_blend(calibrations, white)) @ neutral
    return white


def _adapted_to_srgb(xyz_to_camera: NDArray, white: NDArray) -> NDArray | None:
    if white.min() <= 0:
        return None
    with np.errstate(all="ignore"):
        balanced_to_xyz = np.linalg.pinv(xyz_to_camera) * (xyz_to_camera @ white)
        matrix = np.linalg.solve(SRGB_TO_XYZ, adaptation(white, D65) @ balanced_to_xyz)
    return matrix if is_usable(matrix) else None


def _gains(neutral: NDArray) -> NDArray | None:
    return usable_gains(1 / neutral) if neutral.all() else None


def read_camera(main: Directory) -> Camera:
    exposure = float(np.clip(next(iter(main.numbers(Tag.BASELINE_EXPOSURE)), 0), -16, 16))
    as_shot, calibrations = _gains(main.numbers(Tag.NEUTRAL)), _calibrations(main)
    if not calibrations:
        return Camera(as_shot, baseline_exposure=exposure)
    daylight = next((each for each in calibrations if each.illuminant == _D65_CODE), calibrations[-1]).xyz_to_camera
    to_srgb, blended, xy = camera_to_srgb(daylight), None, main.numbers(Tag.WHITE_XY)
    if as_shot is not None:
        white = _white_of(calibrations, 1 / as_shot)
        blended = _adapted_to_srgb(_blend(calibrations, white), white)
    elif len(xy) == 2 and xy.min() > 0 and xy.sum() < 1:
        white = np.array([*xy, 1 - xy.sum()]) / xy[1]
        as_shot = _gains(_blend(calibrations, white) @ white)
        blended = _adapted_to_srgb(_blend(calibrations, white), white)
        to_srgb = to_srgb if blended is None or len(calibrations) == 1 else blended
    return Camera(as_shot, _gains(daylight @ D65), to_srgb, blended, exposure)
