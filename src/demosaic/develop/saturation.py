"""Measures the level at which a sensor saturates.

Many sensors saturate below the white level that their files state, and each site at a slightly different level. So
saturated samples form a plateau of some width.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.quantiles import quantile
from demosaic.develop.signal import Signal

ROWS_OF_CELLS, FEWEST_CELLS = 256, 16
# With white at 1, a plateau lies above LOWEST_LIMIT, and within WIDEST_PLATEAU of the highest sample.
LOWEST_LIMIT, WIDEST_PLATEAU = 0.75, 0.1
# A level above AS_STATED counts as the stated white. The channels of one sensor saturate within ALIKE of each other.
AS_STATED, ALIKE = 0.998, 0.03
# The earliest sites to saturate, and the 10% quantile, lie this many standard deviations below the median.
EARLIEST, TENTH = 4.0, 1.28
CLEARLY_BRIGHTER = 1.1


class Saturation(NamedTuple):
    """The level at which each filter starts to saturate, with white at 1, and its standard deviation among sites."""

    levels: tuple[float, ...]
    spreads: tuple[float, ...]

    @classmethod
    def at_white(cls, filters: int) -> "Saturation":
        return cls((1.0,) * filters, (0.0,) * filters)

    @property
    def facts(self) -> dict[str, Any]:
        return {
            "saturation": {"levels": np.round(self.levels, 4).tolist(), "spreads": np.round(self.spreads, 4).tolist()}
        }


class _Plateau(NamedTuple):
    median: float
    spread: float
    lowest: float


def _cells(signal: Signal) -> list[NDArray]:
    """Returns rows x columns of recorded samples for each filter. Of two sites of one filter, the lower counts."""
    area, (down, across) = signal.frame.area, signal.pattern.period
    every = down * max(area.height // down // ROWS_OF_CELLS, 1)
    whole_cells = signal.frame.samples[area.slices][: area.height // down * down, : area.width // across * across]
    indices = signal.pattern.shifted(area.top, area.left).filter_indices
    sites = (np.argwhere(indices == index)[:2] for index in range(len(signal.pattern.filters)))
    return [reduce(np.fmin, (whole_cells[y::every, x::across].copy() for y, x in pair)) for pair in sites]


def _inside(mask: NDArray) -> NDArray:
    """Returns the mask without the ends of each run, where the sites of a cell may see different things."""
    inside = np.zeros_like(mask)
    inside[1:-1] = mask[:-2] & mask[1:-1] & mask[2:]
    return inside


def _bright_runs(cells: list[NDArray], black: float, span: float) -> NDArray:
    """Returns filters x N of the cells that may be saturated, with white at 1. A black cell ends each run in a row."""
    is_bright = reduce(np.fmax, cells) > np.float32(black + (LOWEST_LIMIT - WIDEST_PLATEAU - ALIKE) * span)
    is_bright = np.pad(is_bright, ((0, 0), (0, 1))).ravel()
    kept = np.flatnonzero(is_bright | np.roll(is_bright, 1))
    places = kept - kept // (cells[0].shape[1] + 1)
    samples = np.array([each.take(places, mode="clip") for each in cells], np.float32)
    return np.where(is_bright[kept], (samples - black) / np.float32(span), 0)


def _plateau(cells: NDArray, tops: NDArray, gains: NDArray, own: int) -> _Plateau | None:
    """Finds one channel's plateau. Samples that pile up are saturated if the other channels show still more light."""
    near_top = (cells > (tops - WIDEST_PLATEAU)[:, None]) & (tops > LOWEST_LIMIT)[:, None]
    others = np.arange(len(cells)) != own
    is_brighter = cells * gains[:, None] > CLEARLY_BRIGHTER * tops[own] * gains[own]
    surely = cells[own][_inside(near_top[own] & (near_top | is_brighter)[others].all(axis=0))]
    if len(surely) >= FEWEST_CELLS:
        low, median = quantile(surely, (0.1, 0.5)).tolist()
        spread = (median - low) / TENTH
        if spread < WIDEST_PLATEAU / EARLIEST and tops[own] - median < EARLIEST * spread + ALIKE:
            return _Plateau(median, spread, max(median - EARLIEST * spread, float(surely.min())))
    candidates = cells[own][near_top[own]]
    if len(candidates) < FEWEST_CELLS:
        return None
    median, high = quantile(candidates, (0.5, 0.9)).tolist()
    lowest = median - EARLIEST * (spread := (high - median) / TENTH)
    if not (spread < ALIKE / EARLIEST and (candidates >= lowest - 1e-6).mean() > 0.6):
        return None
    dim, bright = quantile(cells[others].compress(cells[own] >= lowest - 1e-6, axis=1), (0.1, 0.9)).T
    return _Plateau(median, spread, lowest) if (bright - dim > WIDEST_PLATEAU).any() else None


def measure(signal: Signal, gains: tuple[float, ...]) -> Saturation:
    """Measures the recorded samples, which `gains` would balance. Without evidence, the result is the stated white."""
    cells = _bright_runs(_cells(signal), float(signal.black.mean()), signal.span)
    if cells.shape[1] < FEWEST_CELLS or not cells.max() > LOWEST_LIMIT:
        return Saturation.at_white(len(cells))
    tops = np.partition(cells, -FEWEST_CELLS)[:, -FEWEST_CELLS]
    found = [_plateau(cells, tops, np.array(gains, np.float32), own) for own in range(len(cells))]
    if not (first := next((found[own] for own in np.argsort(gains) if found[own]), None)):
        return Saturation.at_white(len(cells))

    def believed(plateau: _Plateau | None, top: float) -> _Plateau:
        # Where the others have saturated, a channel's plateau may be an evenly lit area, whose shot noise is wider.
        if plateau and (plateau.median > first.median - ALIKE or 0 < plateau.spread < 1.3 * first.spread):
            return plateau
        return first if top < first.median + ALIKE else _Plateau(1, 0, 1)

    plateaus = list(map(believed, found, tops.tolist()))
    levels = tuple(1.0 if each.lowest > AS_STATED else each.lowest for each in plateaus)
    return Saturation(levels, tuple(each.spread for each in plateaus))
