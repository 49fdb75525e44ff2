"""Colour science that several parts share: sRGB, CIELAB and camera matrices."""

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


def encode_srgb(light: NDArray) -> NDArray:
    """Continued past 0 and 1: the linear foot below, the power above."""
    foot = np.clip(light, -np.inf, 0.0031308)
    power = np.clip(light, 0.0031308, np.inf) ** (1 / 2.4)
    return 12.92 * foot + 1.055 * (power - 0.0031308 ** (1 / 2.4))


def decode_srgb(value: NDArray) -> NDArray:
    foot = np.clip(value, -np.inf, 0.04045)
    power = np.exp(2.4 * np.log((np.clip(value, 0.04045, np.inf) + 0.055) / 1.055))
    return foot / 12.92 + (power - (0.09545 / 1.055) ** 2.4)


def srgb_to_lab(rgb: NDArray) -> NDArray:
    """CIE 1976 L*a*b* under D65. Channels are the first axis, and white is 1."""
    knee = (6 / 29) ** 3
    xyz = (SRGB_TO_XYZ / D65[:, None]).astype(rgb.dtype) @ decode_srgb(rgb).reshape(3, -1)
    above = np.clip(xyz, knee, np.inf)
    x, y, z = np.cbrt(above) + (xyz - above) * (841 / 108)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)]).reshape(rgb.shape)


def is_usable(matrix: NDArray) -> bool:
    return matrix.shape == (3, 3) and bool(np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e4)


def usable_gains(gains: ArrayLike) -> NDArray | None:
    three = np.asarray(gains, np.float64)[:3]
    return three if len(three) == 3 and 0 < three.max() < 1e3 * three.min() < np.inf else None


def camera_to_srgb(xyz_to_camera: NDArray) -> NDArray | None:
    """The matrix for white-balanced camera RGB, which keeps grey grey; None if there is none."""
    srgb_to_camera = xyz_to_camera @ SRGB_TO_XYZ
    response_to_white = srgb_to_camera.sum(axis=1, keepdims=True)
    if not is_usable(srgb_to_camera) or (response_to_white <= 0).any():
        return None
    return np.linalg.inv(srgb_to_camera / response_to_white)


def adaptation(source_white: NDArray, target_white: NDArray) -> NDArray:
    """Bradford's matrix from XYZ under one white to XYZ under another."""
    return np.linalg.inv(BRADFORD) @ np.diag((BRADFORD @ target_white) / (BRADFORD @ source_white)) @ BRADFORD
