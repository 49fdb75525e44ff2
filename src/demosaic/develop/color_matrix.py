"""The matrix from the camera's balanced colours to those of the output's space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import to_srgb_for
from demosaic.core.errors import warn
from demosaic.core.frame import Camera
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.options import Options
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


def _to_linear_srgb(signal: Signal, wanted: str | tuple[float, ...] | None) -> NDArray:
    if isinstance(wanted, tuple):
        return np.reshape(wanted, (3, 3))
    camera = signal.frame.camera or Camera()
    matrix = camera.to_srgb if wanted == "daylight" else to_srgb_for(camera, np.array(signal.color_gains))
    if matrix is None and (signal.frame.camera or wanted):
        warn("the file has no usable colour matrix; taking the camera's colours as sRGB (see --color-matrix)")
    return np.eye(3) if matrix is None else matrix


def matrix_for(signal: Signal, options: Options, target: Target) -> ColorMatrix | None:
    if not (space := target.space):
        for name, value in ("--color", options.color), ("--color-matrix", options.color_matrix):
            if value:
                warn(f"{name} has no effect: this output keeps the sensor's own colours")
        return None
    matrix = np.eye(3)
    if space.is_calibrated:
        matrix = space.from_linear_srgb @ _to_linear_srgb(signal, options.color_matrix)
    elif options.color_matrix:
        warn(f"--color-matrix has no effect with --color {space.name}")
    if signal.balance_is_temporary:
        matrix = matrix / signal.color_gains
    return ColorMatrix(tuple(map(tuple, matrix.tolist())))
