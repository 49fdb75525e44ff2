"""Reduces a mosaic to the means of segments of its rows, on which stripes are measured.

Each segment's mean is compared with those of the rows above and below it. Detail makes a segment differ in its own way,
while a stripe moves all of a row's segments alike, so flat segments count most. Columns are treated as the rows of the
transposed frame.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.noise import Noise
from demosaic.engine import tiles

SEGMENT, MOST_SEGMENTS = 4, 64
# With smaller reads, threads would spend their time waiting for the interpreter's lock.
PIXELS_AT_ONCE = 2**21
# The detail around a segment is estimated from this many rows. It must be an odd multiple of three.
DETAIL_ROWS = 15
# Samples above this may be saturated, and then show no stripe.
NEARLY_WHITE = 0.9
# A pattern of rows is looked for up to this period.
LONGEST_PERIOD = 64
# This is the median of the square of a standard normal value.
MEDIAN_SQUARE = 0.455


class Series(NamedTuple):
    """The `rows` that hold one filter, with rows x segments of its `means` and of their `variances` from noise."""

    rows: NDArray
    means: NDArray
    variances: NDArray

    def curvature(self, lag: int) -> NDArray:
        """Returns how far each mean lies above the mean of the two that are `lag` rows before and after it."""
        return self.means[lag:-lag] - (self.means[: -2 * lag] + self.means[2 * lag :]) / 2


def sums_of(read: Callable[[Region], NDArray], area: Region, period: tuple[int, int], threads: int) -> list[Any]:
    """Returns sums as lines x segments x sites, with the cells in a segment: first for rows, then for columns."""
    down, across = period
    tall, wide = (max(SEGMENT, length // each // MOST_SEGMENTS) for length, each in zip(area[2:], period, strict=True))

    band_rows = max(PIXELS_AT_ONCE // (area.width * tall * down), 1) * tall * down
    by_site = np.tile(np.eye(across, dtype=np.float32), (wide, 1))

    def of_band(top: int) -> tuple[NDArray, NDArray]:
        band = read(Region(top, area.left, min(band_rows, area.bottom - top), area.width))[..., 0]
        segments = band[:, : area.width // (wide * across) * wide * across].reshape(len(band), -1, wide * across)
        whole = band[: len(band) // (tall * down) * tall * down]
        return segments @ by_site, whole.reshape(-1, tall, down, area.width).sum(axis=1)

    bands = tiles.ordered_map(of_band, range(area.top, area.bottom, band_rows), threads)
    along_rows, along_columns = map(np.concatenate, zip(*bands, strict=True))
    return [(along_rows, wide), (along_columns.transpose(2, 0, 1), tall)]


def series_of(sums: NDArray, cell: Pattern, cells: int, noise: Noise) -> Iterator[Series]:
    """Yields a series for each filter. `sums` is rows x segments x sites, each summed over this many cells."""
    indices = cell.filter_indices[np.arange(len(sums)) % cell.period[0]]
    for index in range(len(cell.filters)):
        rows = np.flatnonzero((indices == index).any(axis=1))
        member = (indices[rows] == index).astype(np.float32)
        counts = cells * member.sum(axis=1, keepdims=True)
        means = reduce(np.add, (sums[rows, :, x] * member[:, x, None] for x in range(cell.period[1]))) / counts
        variances = (noise.shot[index] * means.clip(0) + noise.read[index] + 1e-14) / counts
        yield Series(rows, means, np.where(means < NEARLY_WHITE, variances, 1).astype(np.float32))


def smoothed(values: NDArray) -> NDArray:
    """Returns the mean of the rows around each row. Summing them in threes first saves most of the additions."""
    padded = np.pad(values, ((DETAIL_ROWS // 2, DETAIL_ROWS // 2), (0, 0)), "edge")
    threes = padded[:-2] + padded[1:-1] + padded[2:]
    return reduce(np.add, (threes[first:][: len(values)] for first in range(0, DETAIL_ROWS, 3))) / DETAIL_ROWS


def row_means(values: NDArray, variances: NDArray) -> tuple[NDArray, NDArray]:
    """Returns a robust mean of each row's segments, and its variance. `variances` are those from noise alone."""
    weights = 1 / np.maximum(smoothed(values**2), variances)
    for _ in range(2):
        rest = (values - ((weights * values).sum(axis=1) / weights.sum(axis=1))[:, None]) ** 2
        scatter = np.maximum(smoothed(rest), variances)
        weights = 1 / (scatter + (rest - 4 * scatter).clip(0))
    return (weights * values).sum(axis=1) / weights.sum(axis=1), 1 / weights.sum(axis=1)
