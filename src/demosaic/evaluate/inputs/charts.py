"""Draws test charts, which show where demosaicking methods fail."""

import colorsys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import UsageError
from demosaic.develop.levels import full_scale

LONGEST_SIDE = 8192
BAR_TILE, BAR_WIDTHS = 64, (1, 2, 3)
STAR_SPOKES = 72
EDGE_DEGREES, EDGE_LEVELS = 5, (0.2, 0.8)


def _centred(height: int, width: int) -> tuple[NDArray, NDArray]:
    return np.arange(height)[:, None] - height // 2, np.arange(width) - width // 2


def _chirp(height: int, width: int) -> NDArray:
    """Draws a zone plate that reaches the Nyquist frequency at the middle of each side."""
    y, x = _centred(height, width)
    return 0.5 + 0.5 * np.cos(np.pi * (x * x + y * y) / max(height, width))


def _bars(height: int, width: int) -> NDArray:
    """Draws tiles of bars. Each row of tiles has one bar width and direction, and saturation rises to the right."""
    y, x = np.ogrid[:height, :width]
    row, columns = y // BAR_TILE, -(-width // BAR_TILE)
    lit = np.where(row % 2, y, x) // np.take(BAR_WIDTHS, row // 2, mode="wrap") % 2
    colors = np.array(
        [colorsys.hsv_to_rgb(index * 0.382 % 1, index / max(columns - 1, 1), 1) for index in range(columns)]
    )
    return lit[..., None] * colors[x // BAR_TILE]


def _siemens_star(height: int, width: int) -> NDArray:
    y, x = _centred(height, width)
    radius = np.hypot(y, x)
    # Spokes fade to grey where they would be finer than the pixels.
    contrast = np.clip(radius * np.pi / STAR_SPOKES * 4 - 3, 0, 1) * np.clip(0.48 * min(height, width) - radius, 0, 1)
    return 0.5 + 0.5 * contrast * np.cos(STAR_SPOKES * np.arctan2(y, x))


def _slanted_edge(height: int, width: int) -> NDArray:
    y, x = _centred(height, width)
    angle = np.radians(EDGE_DEGREES)
    return np.interp(x * np.cos(angle) - y * np.sin(angle), (-0.5, 0.5), EDGE_LEVELS)


CHARTS: dict[str, Callable[[int, int], NDArray]] = {
    "chirp": _chirp,
    "bars": _bars,
    "siemens-star": _siemens_star,
    "slanted-edge": _slanted_edge,
}


def chart(name: str, size: tuple[int, int] | None, dtype: np.dtype) -> NDArray:
    """Returns one of `CHARTS` as an H x W x 3 array. `size` is (width, height)."""
    width, height = size or (512, 384 if name == "bars" else 512)
    if max(width, height) > LONGEST_SIDE:
        raise UsageError(f"a chart is at most {LONGEST_SIDE} pixels a side")
    values = np.atleast_3d(CHARTS[name](height, width)) * full_scale(dtype)
    return np.broadcast_to(values if dtype.kind == "f" else np.rint(values), (height, width, 3)).astype(dtype)
