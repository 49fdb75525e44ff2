"""Stretches a picture whose pixels are not square to its true shape."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.lens import resampling
from demosaic.develop.signal import Signal
from demosaic.engine.step import ArrayStep


@dataclass(frozen=True)
class SquarePixels(ArrayStep):
    """The step that enlarges rows and columns by `factors`. The result's top left lies at `corner` in the input."""

    name = "square pixels"
    factors: tuple[float, float]
    corner: tuple[float, float]
    shape: tuple[int, int]

    def stretch(self, signal: Signal) -> Signal:
        """Adds this step, with its `corner` measured from that of the signal's picture."""
        before = signal.geometry
        corner = before.area.top + self.corner[0], before.area.left + self.corner[1]
        geometry = before.resampled(corner, (1 / self.factors[0], 1 / self.factors[1]), self.shape)
        return replace(signal.then(replace(self, corner=corner)), geometry=geometry)

    def _places(self, region: Region) -> list[NDArray]:
        """Returns the rows and the columns of the input at which the centres of these pixels lie."""
        return [
            self.corner[axis] + (region[axis] + np.arange(region[axis + 2]) + 0.5) / self.factors[axis] - 0.5
            for axis in range(2)
        ]

    def source_region(self, region: Region) -> Region:
        (top, bottom), (left, right) = ((math.floor(each[0]), math.floor(each[-1])) for each in self._places(region))
        return Region(top, left, bottom + 1 - top, right + 1 - left).grown(resampling.REACH, resampling.REACH)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        rows, columns = (places - start for places, start in zip(self._places(region), source[:2], strict=True))
        places = np.meshgrid(rows.astype(np.float32), columns.astype(np.float32), indexing="ij")
        return np.dstack(resampling.bicubic(np.ascontiguousarray(pixels.transpose(2, 0, 1)), *places))
