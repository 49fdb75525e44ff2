"""Stretches a picture whose pixels are not square to its true shape."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.lens.resampling import PIXELS_THAT_REPAY_COMPILING, Moving
from demosaic.develop.signal import Signal

# The positions lie on straight lines, so any spacing gives them exactly. A power of two adds no rounding.
SPACING = 64


@dataclass(frozen=True, eq=False)
class Stretching(Moving):
    """The step that enlarges rows and columns by `factors`. The result's top left lies at `corner` in the input."""

    name = "square pixels"
    factors: tuple[float, float]
    corner: tuple[float, float]

    def places(self, rows: NDArray, columns: NDArray) -> NDArray:
        lines = zip(self.corner, (rows, columns), self.factors, strict=True)
        centres = (corner + (each + 0.5) / factor - 0.5 for corner, each, factor in lines)
        return np.array(np.meshgrid(*centres, indexing="ij"))[:, None]


class SquarePixels(NamedTuple):
    """The setting that enlarges a picture by `factors` to `shape`. The result begins at `corner` in the picture."""

    factors: tuple[float, float]
    corner: tuple[float, float]
    shape: tuple[int, int]

    def stretch(self, signal: Signal) -> Signal:
        before = signal.geometry
        corner = before.area.top + self.corner[0], before.area.left + self.corner[1]
        # The outermost pixels' centres lie a little beyond those of the input.
        frame, is_compiled = signal.whole_sensor.grown(1, 1), signal.compiles_from(PIXELS_THAT_REPAY_COMPILING)
        step = Stretching(frame, SPACING, is_compiled, self.factors, corner)
        geometry = before.resampled(corner, (1 / self.factors[0], 1 / self.factors[1]), self.shape)
        return replace(signal.then(step), geometry=geometry)
