"""Applies a DNG's GainMap and FixVignetteRadial, which undo the lens's darker and tinted corners."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import GainMap, Vignette
from demosaic.core.lens import map_gains, vignette_gains
from demosaic.core.pattern import Pattern
from demosaic.engine.step import Step
from demosaic.planes import Grid, field


@dataclass(frozen=True, eq=False)
class Shading(Step):
    name = "lens shading"
    holds_arrays = True
    gain_maps: tuple[GainMap, ...]
    pattern: Pattern

    def gains(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Returns the product of all the gain maps at these samples, as rows x columns."""
        gains = np.ones((len(rows), len(columns)), np.float32)
        (down, across), colors = self.pattern.period, self.pattern.shifted(int(rows[0]), int(columns[0])).colors
        for gain_map, ((y, x), channel) in product(self.gain_maps, np.ndenumerate(colors)):
            if (of_site := map_gains(gain_map, rows[y::down], columns[x::across], int(channel))) is not None:
                gains[y::down, x::across] *= of_site
        return gains

    def apply(self, mosaic: Grid) -> Grid:
        return mosaic * field(self.gains, mosaic.pattern)

    @property
    def facts(self) -> dict[str, int]:
        return {"gain_maps": len(self.gain_maps)}


@dataclass(frozen=True)
class Vignetting(Step):
    """The step that undoes radial vignetting. `shape` is that of the samples."""

    name = "vignetting"
    vignettes: tuple[Vignette, ...]
    shape: tuple[int, ...]

    def gains(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Returns the product of all the corrections at these samples, as rows x columns."""
        gains = np.ones((len(rows), len(columns)), np.float32)
        for vignette in self.vignettes:
            gains *= vignette_gains(vignette, self.shape, rows, columns)
        return gains

    def apply(self, mosaic: Grid) -> Grid:
        return mosaic * field(self.gains, mosaic.pattern)

    @property
    def facts(self) -> dict[str, float]:
        """The stops by which the darkest corner is brightened."""
        corners = self.gains(*(np.array([0, length - 1]) for length in self.shape))
        return {"vignetting_stops": round(float(np.log2(max(corners.max(), 1e-9))), 2)}
