"""The arithmetic of a DNG's lens corrections: the optical centre, distortion, and the gains that undo vignetting."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import GainMap, Vignette, Warp


class OpticalAxis(NamedTuple):
    """The optical centre's row and column, and its distance in pixel widths from the farthest sample."""

    row: float
    column: float
    radius: float
    pixel_aspect: float

    @classmethod
    def of(cls, centre: tuple[float, float], shape: tuple[int, ...], pixel_aspect: float) -> "OpticalAxis":
        """Returns the axis in samples of this shape.

        `centre` is (down, across) as fractions of the height and width.
        """
        last_row, last_column = shape[0] - 1, shape[1] - 1
        row, column = centre[0] * last_row, centre[1] * last_column
        radius = math.hypot(max(row, last_row - row) / pixel_aspect, max(column, last_column - column))
        return cls(row, column, radius, pixel_aspect)

    def offsets(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        """Returns the offsets from the centre of these rows (as R x 1) and columns (as C), in units of `radius`."""
        down, across = (rows - self.row) / (self.radius * self.pixel_aspect), (columns - self.column) / self.radius
        return down.astype(np.float32)[:, None], across.astype(np.float32)


def polynomial(coefficients: tuple[float, ...], values: NDArray) -> NDArray:
    """Evaluates a polynomial, given lowest power first.

    Unlike `numpy.polyval`, it reuses one array and keeps float32.
    """
    result = np.full_like(values, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result *= values
        result += coefficient
    return result


def radial_scales(warp: Warp, channel: int, squared: NDArray) -> NDArray:
    """Returns the factor by which the lens scaled the radius of the points that belong at these squared radii."""
    count = 1 + int(np.flatnonzero(warp.radial[channel]).max(initial=0))
    coefficients = tuple(warp.radial[channel, :count].tolist())
    if warp.is_fisheye:
        radii = np.sqrt(squared).clip(1e-6)
        return polynomial(coefficients, np.arctan(radii)) / radii
    squared = squared.clip(*(warp.valid_radii[channel] ** 2).tolist())
    # Most warps have only even powers, and so need no square root.
    is_even = not any(coefficients[1::2])
    scales = polynomial(coefficients[::2], squared) if is_even else polynomial(coefficients, np.sqrt(squared))
    return 1 / scales if warp.is_reciprocal else scales


def _weights(gain_map: GainMap, axis: int, positions: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Returns what is needed to interpolate a gain map at these positions along one axis.

    The four arrays are: whether the map covers each position, the index of the map point before it, the index of the
    point after it, and the weight of the point after it.
    """
    area, points = gain_map.area, gain_map.gains.shape[axis]
    inside = positions - area[axis]
    touched = (inside >= 0) & (inside < area[axis + 2]) & (inside % gain_map.pitch[axis] == 0)
    fraction = (positions + 0.5) / gain_map.frame_shape[axis]
    place = np.clip((fraction - gain_map.origin[axis]) / gain_map.spacing[axis], 0, points - 1)
    before = place.astype(int)
    return touched, before, np.minimum(before + 1, points - 1), (place - before).astype(np.float32)


def map_gains(gain_map: GainMap, rows: NDArray, columns: NDArray, channel: int) -> NDArray | None:
    """Returns a GainMap's gains for one channel as rows x columns, or None if it covers none of these positions."""
    touched_rows, above, below, lower_weight = _weights(gain_map, 0, rows)
    touched_columns, left, right, right_weight = _weights(gain_map, 1, columns)
    if not (touched_rows.any() and touched_columns.any()):
        return None
    extra = gain_map.gains[above.min() : below.max() + 1, :, channel] - 1
    by_column = (extra[:, left] * (1 - right_weight) + extra[:, right] * right_weight) * touched_columns
    upper, lower = by_column[above - above.min()], by_column[below - above.min()]
    return upper * ((1 - lower_weight) * touched_rows)[:, None] + lower * (lower_weight * touched_rows)[:, None] + 1


def vignette_gains(vignette: Vignette, shape: tuple[int, ...], rows: NDArray, columns: NDArray) -> NDArray:
    """Returns the gains of a FixVignetteRadial as rows x columns, for a frame of this shape."""
    down, across = OpticalAxis.of(vignette.centre, shape, vignette.pixel_aspect).offsets(rows, columns)
    return polynomial((1, *vignette.coefficients), down**2 + across**2)
