"""Shared colour science: sRGB's primaries, white balance and camera matrices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SRGB_TO_XYZ = np.array(
    [
        [0.4124564, 0.3575761, 0.1804375],
        [0.2126729, 0.7151522, 0.0721750],
        [0.0193339, 0.1191920, 0.9503041],
    ]
)
D65 = SRGB_TO_XYZ.sum(axis=1)
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def is_usable(matrix: NDArray) -> bool:
    """Returns whether a matrix is 3 x 3, finite and safely invertible."""
    return matrix.shape == (3, 3) and bool(np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e4)


def usable_gains(gains: ArrayLike) -> NDArray | None:
    """Returns the first three gains, or None unless they are positive and within a factor of 1000 of each other."""
    three = np.asarray(gains, np.float64)[:3]
    return three if len(three) == 3 and 0 < three.max() < 1e3 * three.min() < np.inf else None


def camera_to_srgb(xyz_to_camera: NDArray) -> NDArray | None:
    """Returns the matrix from white-balanced camera RGB to linear sRGB, or None if the given matrix is unusable.

    The result is normalised so that grey stays grey.
    """
    srgb_to_camera = xyz_to_camera @ SRGB_TO_XYZ
    response_to_white = srgb_to_camera.sum(axis=1, keepdims=True)
    if not is_usable(srgb_to_camera) or (response_to_white <= 0).any():
        return None
    return np.linalg.inv(srgb_to_camera / response_to_white)


def adaptation(source_white: NDArray, target_white: NDArray) -> NDArray:
    """Returns the Bradford chromatic adaptation matrix, from XYZ under one white point to XYZ under another."""
    return np.linalg.inv(BRADFORD) @ np.diag((BRADFORD @ target_white) / (BRADFORD @ source_white)) @ BRADFORD
