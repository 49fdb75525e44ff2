"""Reads the levels, white balance and colour matrix that LibRaw would use to develop a camera maker's raw."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import daylight_calibration
from demosaic.core.color import SRGB_TO_XYZ, camera_to_srgb, is_usable, usable_gains
from demosaic.core.frame import Camera, ColorCalibration, Frame
from demosaic.core.tiff_tags import RATIONAL, Field, Tag
from demosaic.read.libraw.internals import Internals

# Nikon records no clipping level. LibRaw invents one, white divided by this, to mark the end of the linear range.
_NIKON_MARGIN = 1.07


def _tiled(cell: NDArray, shape: tuple[int, int]) -> NDArray:
    return np.tile(cell, (shape[0] // cell.shape[0], shape[1] // cell.shape[1]))


def black_levels(raw: Any, internals: Internals | None, indices: NDArray) -> NDArray:
    """Returns the black levels as a repeating array that starts at the top left of LibRaw's visible area.

    `indices` holds LibRaw's colour indices over one period of the pattern.
    """
    down, across = internals.color.cblack[4:6] if internals else (0, 0)
    if not internals or not 0 < down * across <= 4096:
        return np.array(raw.black_level_per_channel, np.float64)[indices]
    levels = np.array(internals.color.cblack[: 6 + down * across], np.float64)
    shape = math.lcm(indices.shape[0], down), math.lcm(indices.shape[1], across)
    black = internals.color.black + _tiled(levels[indices], shape) + _tiled(levels[6:].reshape(down, across), shape)
    return black if np.ptp(black) else np.full(indices.shape, black[0, 0])


def white_level(raw: Any) -> float:
    """Returns the white level. Many sensors clip below their nominal white, at a level that the maker records."""
    recorded = min(raw.camera_white_level_per_channel or [0])
    is_made_up = abs(recorded - raw.white_level / _NIKON_MARGIN) < 1.01
    return recorded if 0.6 * raw.white_level < recorded < raw.white_level and not is_made_up else raw.white_level


def _gains_for_grey(frame: Frame, samples: NDArray) -> NDArray | None:
    """Returns the gains that make `samples` grey on average, ignoring clipped cells, or None if there are none.

    The samples must have the same pattern and black levels as the frame.
    """
    assert frame.pattern is not None and frame.white is not None
    down, across = np.lcm(frame.pattern.period, frame.black.shape).tolist()
    rows, columns = samples.shape[0] // down, samples.shape[1] // across
    step = max(math.isqrt(rows * columns) // 256, 1)
    every = samples[: rows * down, : columns * across].reshape(rows, down, columns, across).swapaxes(1, 2)
    cells = every[::step, ::step].reshape(-1, down, across)
    cells = cells[cells.max(axis=(1, 2), initial=0) < 0.98 * frame.white]
    if not len(cells):
        return None
    light = cells.mean(axis=0) - _tiled(frame.black, (down, across))
    channels = _tiled(frame.pattern.colors, (down, across))
    means = np.array([light[channels == channel].mean() for channel in range(3)])
    return usable_gains(1 / means) if means.min() > 0 else None


def _as_shot(raw: Any, internals: Internals | None, frame: Frame) -> NDArray | None:
    # Some old Canons ask for automatic white balance, and others store a small patch of samples to balance on.
    if raw.camera_whitebalance[0] < -0.5:
        return _gains_for_grey(frame, frame.samples)
    patch = np.array(internals.color.white) if internals and raw.camera_whitebalance[0] > 0 else np.zeros(1)
    from_patch = _gains_for_grey(frame, patch) if patch.any() else None
    return usable_gains(raw.camera_whitebalance) if from_patch is None else from_patch


def _matrix(raw: Any, internals: Internals | None) -> NDArray | None:
    """Returns the matrix from white-balanced camera RGB to linear sRGB, or None.

    It is the matrix that LibRaw would use, which usually comes from its table of cameras, or else the file's own.
    """
    from_table = camera_to_srgb(np.asarray(raw.rgb_xyz_matrix, np.float64)[:3])
    if internals and not internals.processing.raw_color:
        in_use = np.array(internals.color.rgb_cam, np.float64)[:, :3]
        if is_usable(in_use) and (from_table is None or not np.allclose(in_use, from_table, atol=0.01)):
            return in_use
    own = np.asarray(raw.color_matrix, np.float64)[:, :3]
    return own if from_table is None and is_usable(own) else from_table


def _calibration(raw: Any, to_srgb: NDArray, daylight: NDArray | None) -> ColorCalibration:
    table = np.asarray(raw.rgb_xyz_matrix, np.float64)[:3]
    if not np.array_equal(camera_to_srgb(table), to_srgb):  # type: ignore[arg-type]
        response_to_white = np.ones(3) if daylight is None else daylight.min() / daylight
        table = response_to_white[:, None] * np.linalg.inv(SRGB_TO_XYZ @ to_srgb)
    return daylight_calibration(table, to_srgb)


def read_camera(raw: Any, internals: Internals | None, frame: Frame) -> Camera:
    """Reads the camera's description from an unpacked raw. `frame` holds its visible samples and their levels."""
    as_shot, daylight = _as_shot(raw, internals, frame), usable_gains(raw.daylight_whitebalance)
    to_srgb, applied = _matrix(raw, internals), None
    calibrations = () if to_srgb is None else (_calibration(raw, to_srgb, daylight),)
    # In a multiple exposure, the camera has applied white balance before it merged the frames.
    if internals and internals.color.as_shot_wb_applied:
        applied, as_shot = None if as_shot is None else as_shot / as_shot[1], np.ones(3)
        daylight = daylight if applied is None or daylight is None else daylight / applied
    names = (internals.identity.make, internals.identity.model) if internals else ()
    aspect = raw.sizes.pixel_aspect
    scale = (max(aspect, 1), max(1 / aspect, 1)) if 0.1 < aspect < 10 and aspect != 1 else None
    return Camera(
        as_shot=as_shot,
        daylight=daylight,
        to_srgb=to_srgb,
        unique_model=b" ".join(names).decode(errors="replace"),
        calibrations=calibrations,
        analog_balance=applied,
        pixel_aspect=aspect if scale else 1.0,
        raw_fields={Tag.DEFAULT_SCALE: Field.of(RATIONAL, scale)} if scale else {},
    )
