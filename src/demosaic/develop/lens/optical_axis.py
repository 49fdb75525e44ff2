"""Where a DNG's lens corrections are centred."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class OpticalAxis(NamedTuple):
    """The row and column of the centre, and the distance from there to the farthest sample."""

    row: float
    column: float
    radius: float

    @classmethod
    def of(cls, centre: tuple[float, float], shape: tuple[int, ...]) -> "OpticalAxis":
        """`centre` is (down, across) in fractions of the samples, which have this shape."""
        last_row, last_column = shape[0] - 1, shape[1] - 1
        row, column = centre[0] * last_row, centre[1] * last_column
        return cls(row, column, math.hypot(max(row, last_row - row), max(column, last_column - column)))

    def offsets(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        """R x 1 and C: how far below and to the right of the centre these lie, in units of `radius`."""
        down, across = (rows - self.row) / self.radius, (columns - self.column) / self.radius
        return down.astype(np.float32)[:, None], across.astype(np.float32)


def polynomial(coefficients: tuple[float, ...], values: NDArray) -> NDArray:
    """Lowest power first. Unlike numpy's own, it works in place and stays in float32."""
    result = np.full_like(values, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result *= values
        result += coefficient
    return result
