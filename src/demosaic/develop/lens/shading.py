"""Applies a DNG's GainMap and FixVignetteRadial, which undo the lens's darker and tinted corners."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import GainMap, Vignette
from demosaic.core.pattern import Pattern
from demosaic.develop.lens.optical_axis import OpticalAxis, polynomial
from demosaic.engine.step import Step
from demosaic.planes import Grid, field


def _weights(gain_map: GainMap, axis: int, positions: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """For positions along one axis: which the map touches, the map points on either side, and the second's share."""
    area, points = gain_map.area, gain_map.gains.shape[axis]
    inside = positions - area[axis]
    touched = (inside >= 0) & (inside < area[axis + 2]) & (inside % gain_map.pitch[axis] == 0)
    fraction = (positions + 0.5) / gain_map.frame_shape[axis]
    place = np.clip((fraction - gain_map.origin[axis]) / gain_map.spacing[axis], 0, points - 1)
    before = place.astype(int)
    return touched, before, np.minimum(before + 1, points - 1), (place - before).astype(np.float32)


def _shade(tile: NDArray, rows: NDArray, columns: NDArray, pattern: Pattern, gain_map: GainMap) -> None:
    """In place. `rows` and `columns` tell where on the sensor the tile's samples come from."""
    down, across = pattern.period
    for (y, x), channel in np.ndenumerate(pattern.colours):
        touched_rows, above, below, lower_share = _weights(gain_map, 0, rows[y::down])
        touched_columns, left, right, right_share = _weights(gain_map, 1, columns[x::across])
        if touched_rows.any() and touched_columns.any():
            extra = gain_map.gains[above.min() : below.max() + 1, :, channel] - 1
            by_column = (extra[:, left] * (1 - right_share) + extra[:, right] * right_share) * touched_columns
            upper, lower = by_column[above - above.min()], by_column[below - above.min()]
            gains = upper * ((1 - lower_share) * touched_rows)[:, None] + lower * (lower_share * touched_rows)[:, None]
            tile[y::down, x::across] *= gains + 1


@dataclass(frozen=True, eq=False)
class Shading(Step):
    name = "lens shading"
    gain_maps: tuple[GainMap, ...]
    pattern: Pattern

    def gains(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Rows x columns: the product of all the maps at these samples."""
        gains = np.ones((len(rows), len(columns)), np.float32)
        for gain_map in self.gain_maps:
            _shade(gains, rows, columns, self.pattern.shifted(int(rows[0]), int(columns[0])), gain_map)
        return gains

    def apply(self, mosaic: Grid) -> Grid:
        return mosaic * field(self.gains, mosaic.pattern)

    @property
    def facts(self) -> dict[str, int]:
        return {"gain_maps": len(self.gain_maps)}


@dataclass(frozen=True)
class Vignetting(Step):
    """`shape` is that of the samples."""

    name = "vignetting"
    vignettes: tuple[Vignette, ...]
    shape: tuple[int, ...]

    def gains(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Rows x columns: the product of all the corrections at these samples."""
        gains = np.ones((len(rows), len(columns)), np.float32)
        for vignette in self.vignettes:
            down, across = OpticalAxis.of(vignette.centre, self.shape).offsets(rows, columns)
            gains *= polynomial((1, *vignette.coefficients), down**2 + across**2)
        return gains

    def apply(self, mosaic: Grid) -> Grid:
        return mosaic * field(self.gains, mosaic.pattern)
