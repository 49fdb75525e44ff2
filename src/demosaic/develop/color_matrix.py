"""The step that converts the camera's white-balanced colours to those of the output's colour space."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from demosaic.engine.step import Step
from demosaic.planes import Argument, Rgb
from demosaic.planes.color import transform


@dataclass(frozen=True)
class ColorMatrix(Step):
    name = "colour matrix"
    matrix: tuple[tuple[float, ...], ...]

    def apply(self, picture: Rgb) -> Rgb:
        if np.array_equal(self.matrix, np.eye(3)):
            return picture
        matrix = [list(map(Argument, row)) for row in self.matrix]
        return picture.by_pixel(lambda *channels: transform(matrix, channels))

    @property
    def facts(self) -> dict[str, Any]:
        return {"color_matrix": np.round(self.matrix, 4).tolist()}
