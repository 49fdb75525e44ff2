"""Interpolates an array between its pixels."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.lens import polynomial

# `bicubic` reads this many pixels beyond a position.
REACH = 2
# The weights of four pixels, for a position between the middle two. Each is a cubic of the distance from the second
# pixel, lowest power first.
CATMULL_ROM = (0, -0.5, 1, -0.5), (1, 0, -2.5, 1.5), (0, 0.5, 2, -1.5), (0, 0, -0.5, 0.5)


def bicubic(planes: NDArray, rows: NDArray, columns: NDArray) -> list[NDArray]:
    """Interpolates each of N x H x W contiguous planes at these positions, which are clamped to lie inside."""
    _, height, width = planes.shape
    top, left = np.floor(rows), np.floor(columns)
    down, across = ([polynomial(cubic, share) for cubic in CATMULL_ROM] for share in (rows - top, columns - left))
    corner = (top.astype(np.intp).clip(1, height - 3) - 1) * width + left.astype(np.intp).clip(1, width - 3) - 1

    def resampled(flat: NDArray) -> NDArray:
        result, darkest = np.zeros_like(rows), np.full_like(rows, np.inf)
        for y, row_weight in enumerate(down):
            line = np.zeros_like(rows)
            for x, weight in enumerate(across):
                values = flat[y * width + x :].take(corner, mode="clip")
                if y in (1, 2) and x in (1, 2):
                    np.minimum(darkest, values, out=darkest)
                values *= weight
                line += values
            line *= row_weight
            result += line
        # In linear light, the cubic's undershoot would draw a black line round every bright thing.
        return np.maximum(result, darkest - np.abs(darkest) / 2, out=result)

    return [resampled(plane.ravel()) for plane in planes]
