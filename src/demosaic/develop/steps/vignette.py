"""Applies a DNG's FixVignetteRadial, which brightens the picture towards its corners."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Vignette
from demosaic.develop.optical_axis import OpticalAxis, polynomial
from demosaic.develop.plan import Draft
from demosaic.engine.step import Step
from demosaic.planes import Grid, field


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


def plan(draft: Draft) -> Step | None:
    camera = draft.frame.camera
    return Vignetting(camera.vignettes, draft.frame.samples.shape) if camera and camera.vignettes else None
