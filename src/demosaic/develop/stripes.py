"""Evens out stripes that the sensor adds: an offset in each row or column, and rows of phase-detection sites.

Each row is cut into segments, and each segment's mean is compared with those of the rows above and below it. Detail
makes a segment differ in its own way, while a stripe moves all of a row's segments alike, so flat segments count most.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.noise import Noise
from demosaic.develop.signal import Signal, Values
from demosaic.engine import tiles
from demosaic.engine.step import ArrayStep

SEGMENT, MOST_SEGMENTS, FEWEST_ROWS = 4, 64, 48
# A row is compared with the rows of its colour at these distances. Further ones add more error than information.
LAGS = (1, 2)
# The detail around a segment is estimated from this many rows. It must be an odd multiple of three.
DETAIL_ROWS = 15
# Banding must exceed this multiple of its measurement's error, and stay below this multiple of the shadows' noise.
LEAST_SIGNIFICANCE, MOST_OF_NOISE = 0.7, 1.0
# Offsets whose correlation with those some rows away exceeds this are a pattern in the scene.
MOST_CORRELATION = 0.45
# The gain of a phase-detection row is off by a share between these two, and by CERTAINTY times the measurement's error.
SMALLEST_GAIN, LARGEST_GAIN, CERTAINTY = 0.002, 0.2, 7
LONGEST_PERIOD, FEWEST_PHASE_ROWS = 64, 8
# Samples above this may be saturated, and then show no stripe.
NEARLY_WHITE = 0.9


class Stripes(NamedTuple):
    """A frame's stripes: an offset for each row and each column, with white at 1, and rows x filters of gains."""

    rows: NDArray | None = None
    columns: NDArray | None = None
    gains: NDArray | None = None

    @property
    def facts(self) -> dict[str, Any]:
        rows, columns = (0.0 if each is None else float(f"{each.std():.3g}") for each in (self.rows, self.columns))
        count = 0 if self.gains is None else int((self.gains != 1).any(axis=1).sum())
        return {"stripes": {"rows": rows, "columns": columns, "phase_detection_rows": count}}


NO_STRIPES = Stripes()


class _Series(NamedTuple):
    """The `rows` that hold one filter, with rows x segments of its `means` and of their `variances` from noise."""

    rows: NDArray
    means: NDArray
    variances: NDArray

    def curvature(self, lag: int) -> NDArray:
        """Returns how far each mean lies above the mean of the two that are `lag` rows before and after it."""
        return self.means[lag:-lag] - (self.means[: -2 * lag] + self.means[2 * lag :]) / 2


def _series_of(sums: NDArray, cell: Pattern, cells: int, noise: Noise) -> Iterator[_Series]:
    """Yields a series for each filter. `sums` is rows x segments x sites, each summed over this many cells."""
    indices = cell.filter_indices[np.arange(len(sums)) % cell.period[0]]
    for index in range(len(cell.filters)):
        rows = np.flatnonzero((indices == index).any(axis=1))
        member = (indices[rows] == index).astype(np.float32)
        counts = cells * member.sum(axis=1, keepdims=True)
        means = np.einsum("rsx,rx->rs", sums[rows], member) / counts
        variances = (noise.shot[index] * means.clip(0) + noise.read[index] + 1e-14) / counts
        yield _Series(rows, means, np.where(means < NEARLY_WHITE, variances, 1).astype(np.float32))


def _smoothed(values: NDArray) -> NDArray:
    """Returns the mean of the rows around each row. Summing them in threes first saves most of the additions."""
    padded = np.pad(values, ((DETAIL_ROWS // 2, DETAIL_ROWS // 2), (0, 0)), "edge")
    threes = padded[:-2] + padded[1:-1] + padded[2:]
    return reduce(np.add, (threes[first:][: len(values)] for first in range(0, DETAIL_ROWS, 3))) / DETAIL_ROWS


def _row_means(values: NDArray, variances: NDArray) -> tuple[NDArray, NDArray]:
    """Returns a robust mean of each row's segments, and its variance. `variances` are those from noise alone."""
    weights = 1 / np.maximum(_smoothed(values**2), variances)
    for _ in range(2):
        rest = (values - ((weights * values).sum(axis=1) / weights.sum(axis=1))[:, None]) ** 2
        scatter = np.maximum(_smoothed(rest), variances)
        weights = 1 / (scatter + (rest - 4 * scatter).clip(0))
    return (weights * values).sum(axis=1) / weights.sum(axis=1), 1 / weights.sum(axis=1)


class _Comparison(NamedTuple):
    """A measurement of the offsets of the rows in `middle`, less the mean of the rows `before` and `after`."""

    before: NDArray
    middle: NDArray
    after: NDArray
    values: NDArray
    variances: NDArray


def _comparison(series: _Series, lag: int, period: int) -> _Comparison:
    values, variances = _row_means(series.curvature(lag), 1.5 * series.variances[lag:-lag])
    middle = series.rows[lag:-lag]
    # An offset that recurs in every cell is no stripe, but a difference between sites such as the two greens.
    for phase in np.unique(middle % period):
        values[middle % period == phase] -= np.median(values[middle % period == phase])
    return _Comparison(series.rows[: -2 * lag], middle, series.rows[2 * lag :], values, variances)


def _banding(nearest: list[_Comparison]) -> float:
    """Returns the variance of the offsets, which is the comparisons' scatter beyond their own errors."""
    values, variances = (np.concatenate(part) for part in zip(*((c.values, c.variances) for c in nearest), strict=True))
    best = variances <= np.median(variances)
    tried = np.median(variances[best]) * np.geomspace(LEAST_SIGNIFICANCE**2, 1e4, 100) / 1.5
    # The median of a squared normal value is 0.455.
    scatter = np.median(values[best] ** 2 / (variances[best] + 1.5 * tried[:, None]), axis=1) / 0.455
    return float(tried[scatter > 1].max(initial=0))


def _solved(comparisons: list[_Comparison], banding: float, count: int) -> NDArray:
    """Finds the likeliest offsets by conjugate gradients. A comparison that fits badly gets less weight."""
    before, middle, after, values, variances = (np.concatenate(part) for part in zip(*comparisons, strict=True))

    def predicted(offsets: NDArray) -> NDArray:
        return offsets[middle] - (offsets[before] + offsets[after]) / 2

    def spread_back(amounts: NDArray) -> NDArray:
        return (
            np.bincount(middle, amounts, count)
            - (np.bincount(before, amounts, count) + np.bincount(after, amounts, count)) / 2
        )

    offsets, weights = np.zeros(count), 1 / (variances + (values**2 - 9 * (variances + 1.5 * banding)).clip(0))
    for _ in range(3):
        direction = residual = spread_back(weights * (values - predicted(offsets))) - offsets / banding
        for _ in range(20):
            if not (size := residual @ residual):
                break
            response = spread_back(weights * predicted(direction)) + direction / banding
            step = size / (direction @ response)
            offsets, residual = offsets + step * direction, residual - step * response
            direction = residual + residual @ residual / size * direction
        weights = 1 / (variances + (values - predicted(offsets)) ** 2 / 2)
    return offsets


def _repeats(values: NDArray) -> bool:
    """Whether the rows' values recur, as those of blinds or tiles do. Banding is random."""
    # Rows that are nearer than this were compared with the same rows, so their values are alike anyway.
    lags = range(3, min(LONGEST_PERIOD, len(values) // 4))
    return any(values[lag:] @ values[:-lag] > MOST_CORRELATION * (values @ values) for lag in lags)


def _offsets(every: list[_Series], period: int, count: int, most: float) -> NDArray | None:
    """Returns the offset of each row, or None if there is no banding.

    `most` is the largest variance that it can have.
    """
    nearest = [_comparison(series, LAGS[0], period) for series in every]
    if not 0 < (banding := _banding(nearest)) < 4 * most:
        return None
    # The filter that is in most rows shows banding best, and is least misled by broad stripes in the scene.
    densest = max(nearest, key=lambda each: len(each.values))
    if not _banding([densest]) or _repeats(densest.values / np.sqrt(densest.variances + banding)):
        return None
    further = [_comparison(series, lag, period) for series in every for lag in LAGS[1:] if len(series.rows) > 4 * lag]
    return _solved(nearest + further, min(banding, most), count)


def _phase_rows(rows: NDArray, shares: NDArray, variances: NDArray, period: int) -> NDArray:
    """Returns the error in each row's gain: one value for rows that recur, or else that of each row that stands out."""
    deviations = np.sqrt(variances * max(float(np.median(shares**2 / variances)) / 0.455, 1))
    weights, clipped = deviations**-2, shares.clip(-LARGEST_GAIN, LARGEST_GAIN)
    best, found = 0.0, np.zeros(len(rows))
    for length in range(2 * period, min(LONGEST_PERIOD, rows[-1] // FEWEST_PHASE_ROWS) + 1, period):
        totals = np.bincount(rows % length, weights, length) + 1e-30
        scores = np.bincount(rows % length, weights * clipped, length) / np.sqrt(totals)
        members = rows % length == np.abs(scores).argmax()
        typical = float(np.median(shares[members]))
        explained = ((np.abs(shares) - np.abs(shares - typical)) / deviations)[members].sum()
        is_certain = abs(typical) > max(CERTAINTY / np.sqrt(weights[members].sum()), SMALLEST_GAIN)
        if is_certain and explained > best:
            best, found = explained, typical * members
    sizes = np.pad(np.abs(shares), 1)
    alone = (sizes[1:-1] > np.maximum(sizes[:-2], sizes[2:])) & (sizes[1:-1] > CERTAINTY * deviations + SMALLEST_GAIN)
    alone &= (np.sign(shares) == np.sign(shares[alone].sum())) & (sizes[1:-1] < LARGEST_GAIN)
    if alone.sum() >= FEWEST_PHASE_ROWS and (alone & (found == 0)).sum() > alone.sum() / 4:
        return shares * alone
    return found


def _gains(every: list[_Series], period: int, count: int) -> NDArray | None:
    """Returns rows x filters of gains. Phase-detection sites have one colour, but a line in the scene shows in all."""
    measured, gains = [], np.ones((count, len(every)), np.float32)
    for series in every:
        level = (series.means[1:-1] - series.curvature(1)).clip(1e-3)
        shares, variances = _row_means(series.curvature(1) / level, 1.5 * series.variances[1:-1] / level**2)
        measured.append((series.rows[1:-1], shares, variances))
    for index, (rows, shares, variances) in enumerate(measured):
        found = np.zeros(count)
        found[rows] = _phase_rows(rows, shares, variances, period)
        for (other_rows, other_shares, _), step in product(measured[:index] + measured[index + 1 :], (-1, 0, 1)):
            beside = found[(other_rows + step) % count]
            if (both := beside != 0).any() and np.median(other_shares[both] / beside[both]) > 0.4:
                found[:] = 0
        gains[:, index] += found
    return gains if (gains != 1).any() else None


def _sums(read: Callable[[Region], NDArray], area: Region, period: tuple[int, int], threads: int) -> list[Any]:
    """Returns sums as lines x segments x sites, with the cells in a segment: first for rows, then for columns."""
    down, across = period
    tall, wide = (max(SEGMENT, length // each // MOST_SEGMENTS) for length, each in zip(area[2:], period, strict=True))

    def of_band(top: int) -> tuple[NDArray, NDArray]:
        band = read(Region(top, area.left, min(tall * down, area.bottom - top), area.width))[..., 0]
        segments = band[:, : area.width // (wide * across) * wide * across].reshape(len(band), -1, wide * across)
        along_columns = band[: len(band) // down * down].reshape(-1, down, area.width).sum(axis=0)
        return segments @ np.tile(np.eye(across, dtype=np.float32), (wide, 1)), along_columns

    along_rows, along_columns = zip(
        *tiles.ordered_map(of_band, range(area.top, area.bottom, tall * down), threads), strict=True
    )
    whole_bands = np.stack(along_columns[: area.height // (tall * down)])
    return [(np.concatenate(along_rows), wide), (whole_bands.transpose(2, 0, 1), tall)]


def measure(read: Callable[[Region], NDArray], area: Region, pattern: Pattern, noise: Noise, threads: int) -> Stripes:
    """Measures the stripes of `area`, counted from its corner. `read` gives a region of the calibrated mosaic."""
    cell = pattern.shifted(area.top, area.left)
    if min(area.height, area.width) < max(FEWEST_ROWS, 4 * SEGMENT * max(cell.period)):
        return NO_STRIPES
    (of_rows, wide), (of_columns, tall) = _sums(read, area, cell.period, threads)
    rows = list(_series_of(of_rows, cell, wide, noise))
    columns = list(_series_of(of_columns, cell.transposed(), tall, noise))
    if (gains := _gains(rows, cell.period[0], area.height)) is not None:
        rows = [each._replace(means=each.means / gains[each.rows, index, None]) for index, each in enumerate(rows)]
    shadows = max(float(np.quantile(of_rows, 0.1)) / wide, 0)
    most = MOST_OF_NOISE**2 * (max(noise.shot) * shadows + max(noise.read))
    both_ways = (rows, cell.period[0], area.height, most), (columns, cell.period[1], area.width, most)
    row_offsets, column_offsets = tiles.ordered_map(lambda way: _offsets(*way), both_ways, threads)
    return Stripes(row_offsets, column_offsets, gains)


@dataclass(frozen=True, eq=False)
class StripeCorrection(ArrayStep):
    """The step that measures each frame's stripes in the region `measured`, and removes them."""

    name = "stripes"
    measured: Region
    pattern: Pattern
    noise: Noise
    threads: int
    stripes: Stripes = NO_STRIPES

    def for_frame(self, samples: NDArray, read: Callable[[Region], NDArray]) -> "StripeCorrection":
        stripes = measure(read, self.measured, self.pattern, self.noise, self.threads)
        return StripeCorrection(self.measured, self.pattern, self.noise, self.threads, stripes)

    def source_region(self, region: Region) -> Region:
        return region

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        if all(each is None for each in self.stripes):
            return pixels
        area, mosaic = self.measured, pixels[..., 0]
        inside = region.moved(-area.top, -area.left)
        rows = tiles.padded_indices(inside.top, inside.bottom, area.height, self.pattern.period[0])
        columns = tiles.padded_indices(inside.left, inside.right, area.width, self.pattern.period[1])
        evened = mosaic - (0 if self.stripes.rows is None else self.stripes.rows[rows, None].astype(np.float32))
        if self.stripes.columns is not None:
            evened -= self.stripes.columns[columns].astype(np.float32)
        if self.stripes.gains is not None:
            filters = self.pattern.filters_at(rows + area.top, columns + area.left)
            evened /= np.take_along_axis(self.stripes.gains[rows], filters, axis=1)
        np.copyto(mosaic, evened, where=mosaic < NEARLY_WHITE)
        return pixels


def correct(signal: Signal) -> Signal:
    step = StripeCorrection(signal.frame.area, signal.pattern, signal.noise, signal.threads)
    return signal.then(step, values=Values.RECORDED)
