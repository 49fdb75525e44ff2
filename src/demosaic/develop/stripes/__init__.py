"""Evens out stripes that the sensor adds: an offset in each row or column, and rows of phase-detection sites."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.core.quantiles import quantile
from demosaic.develop.noise import Noise
from demosaic.develop.signal import Signal, Values
from demosaic.develop.stripes.banding import offsets_of
from demosaic.develop.stripes.phase_detection import gains_of
from demosaic.develop.stripes.series import NEARLY_WHITE, SEGMENT, series_of, sums_of
from demosaic.engine import tiles
from demosaic.engine.step import ArrayStep

FEWEST_ROWS = 48
# Banding is a part of the read noise, which a bright frame hardly shows. It may exceed that by this many electrons.
UNSEEN_ELECTRONS = 5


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


def measure(read: Callable[[Region], NDArray], area: Region, pattern: Pattern, noise: Noise, threads: int) -> Stripes:
    """Measures the stripes of `area`, counted from its corner. `read` gives a region of the calibrated mosaic."""
    cell = pattern.shifted(area.top, area.left)
    if min(area.height, area.width) < max(FEWEST_ROWS, 4 * SEGMENT * max(cell.period)):
        return NO_STRIPES
    (of_rows, wide), (of_columns, tall) = sums_of(read, area, cell.period, threads)
    shadows = max(float(quantile(of_rows.ravel(), 0.1)) / wide, 0)
    most = max(noise.shot) * min(shadows, max(noise.shot) * UNSEEN_ELECTRONS**2) + max(noise.read)

    def in_rows() -> Stripes:
        rows = list(series_of(of_rows, cell, wide, noise))
        if (gains := gains_of(rows, cell.period[0], area.height)) is not None:
            rows = [each._replace(means=each.means / gains[each.rows, index, None]) for index, each in enumerate(rows)]
        return Stripes(offsets_of(rows, cell.period[0], area.height, most), gains=gains)

    def in_columns() -> Stripes:
        columns = list(series_of(of_columns, cell.transposed(), tall, noise))
        return Stripes(columns=offsets_of(columns, cell.period[1], area.width, most))

    by_row, by_column = tiles.ordered_map(lambda way: way(), (in_rows, in_columns), threads)
    return by_row._replace(columns=by_column.columns)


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
        # A mask slows numpy down, and most tiles need none.
        is_unsaturated = bool(mosaic.max() < NEARLY_WHITE) or mosaic < NEARLY_WHITE
        if self.stripes.rows is not None:
            np.subtract(mosaic, self.stripes.rows[rows, None].astype(np.float32), out=mosaic, where=is_unsaturated)
        if self.stripes.columns is not None:
            np.subtract(mosaic, self.stripes.columns[columns].astype(np.float32), out=mosaic, where=is_unsaturated)
        if self.stripes.gains is not None:
            uneven = np.flatnonzero((self.stripes.gains[rows] != 1).any(axis=1))
            filters = self.pattern.filters_at(rows[uneven] + area.top, columns + area.left)
            gains = np.take_along_axis(self.stripes.gains[rows[uneven]], filters, axis=1)
            mosaic[uneven] /= np.where(np.broadcast_to(is_unsaturated, mosaic.shape)[uneven], gains, 1)
        return pixels


def correct(signal: Signal) -> Signal:
    step = StripeCorrection(signal.frame.area, signal.pattern, signal.noise, signal.threads)
    return signal.then(step, values=Values.RECORDED)
