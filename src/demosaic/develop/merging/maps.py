"""Filters and interpolation for the small arrays that describe a frame. Rows and columns are their first two axes."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TENT, BINOMIAL = (1 / 4, 1 / 2, 1 / 4), (1 / 16, 1 / 4, 3 / 8, 1 / 4, 1 / 16)
_VALUES_AT_ONCE = 2**16


def _every_column(values: NDArray, step: int, first: int = 0) -> NDArray:
    """Returns every `step`-th column. For pixels of three channels, this is several times as quick as a slice."""
    return values.take(np.arange(first, values.shape[1], step), axis=1) if step > 1 else values


def _along_both_axes(values: NDArray, reach: int, step: int, combine: Callable[[list[NDArray]], NDArray]) -> NDArray:
    """Combines each `step`-th row with the rows within `reach` of it, and then the columns likewise."""
    height, width = values.shape[:2]
    rows, parts = np.arange(-reach, height + reach).clip(0, height - 1), []
    columns = np.arange(-reach, width + reach).clip(0, width - 1)
    # A few rows at a time stay in the processor's cache.
    at_once = step * max(_VALUES_AT_ONCE // values[0].size, 8 * reach, 1)
    for top in range(0, height, at_once):
        strip = values[rows[top : top + at_once + 2 * reach]]
        strip = combine([strip[first : first + len(strip) - 2 * reach : step] for first in range(2 * reach + 1)])
        strip = strip.take(columns, axis=1)
        parts.append(_every_column(combine([strip[:, first : first + width] for first in range(2 * reach + 1)]), step))
    return np.concatenate(parts)


def smoothed(values: NDArray, taps: Sequence[float] = TENT, step: int = 1) -> NDArray:
    """Returns the values after a separable filter, at every `step`-th row and column."""
    return _along_both_axes(values, len(taps) // 2, step, lambda lines: reduce(np.add, map(np.multiply, lines, taps)))


def dilated(values: NDArray, reach: int = 1) -> NDArray:
    """Returns the largest value within `reach` rows and columns of each."""
    return _along_both_axes(values, reach, 1, lambda lines: reduce(np.maximum, lines))


def in_blocks(values: NDArray, side: int, combine: np.ufunc = np.add) -> NDArray:
    """Returns the sum of each whole square of this side, or what another `combine` makes of it."""
    height, width = (length // side * side for length in values.shape[:2])
    rows = combine.reduce(values[:height].reshape(height // side, side, *values.shape[1:]), axis=1)
    rows = rows[:, :width]
    columns = (rows[:, first::side] if rows.ndim == 2 else _every_column(rows, side, first) for first in range(side))
    return reduce(combine, columns)


def block_means(values: NDArray, side: int) -> NDArray:
    return in_blocks(values, side) / side**2


class Lattice(NamedTuple):
    """A smooth function of a frame's samples. Its value (i, j) lies at the sample `first` + (i, j) x `spacing`."""

    values: NDArray
    first: float
    spacing: float

    def places(self) -> list[NDArray]:
        """Returns the rows and the columns at which the values lie."""
        return [self.first + self.spacing * np.arange(length) for length in self.values.shape[:2]]

    def _neighbours(self, places: NDArray, axis: int) -> tuple[NDArray, NDArray, NDArray]:
        last, position = self.values.shape[axis] - 1, (places - self.first) / self.spacing
        before = np.floor(position).clip(0, max(last - 1, 0)).astype(np.intp)
        return before, np.minimum(before + 1, last), (position - before).astype(np.float32)

    def at(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Interpolates linearly at rising rows and columns. Beyond the outermost values it extrapolates."""
        (above, below, down), (left, right, across) = self._neighbours(rows, 0), self._neighbours(columns, 1)
        needed = self.values[above[0] : below[-1] + 1].astype(np.float32, copy=False)
        lines = needed.take(left, axis=1)
        lines += (needed.take(right, axis=1) - lines) * across
        result = np.diff(lines, axis=0, append=lines[-1:])[above - above[0]]
        result *= down[:, None]
        result += lines[above - above[0]]
        return result


class Flow(NamedTuple):
    """How far down and across each sample of the reference has moved in another frame."""

    down: Lattice
    across: Lattice

    @classmethod
    def of(cls, shifts: NDArray, first: float = 0, spacing: float = 1) -> "Flow":
        """Takes rows x columns x 2 shifts, which lie as the values of a `Lattice` do."""
        return cls(*(Lattice(shifts[..., axis], first, spacing) for axis in range(2)))

    def at(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        return self.down.at(rows, columns), self.across.at(rows, columns)


NO_FLOW = Flow.of(np.zeros((1, 1, 2)))
