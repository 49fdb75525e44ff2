"""From the camera's balanced colours to those of the output's space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.frame import Camera
from demosaic.develop.plan import Draft
from demosaic.develop.steps.white_balance import WhiteBalance
from demosaic.engine.step import Step
from demosaic.planes import Argument, Rgb
from demosaic.planes.colour import transform


@dataclass(frozen=True)
class Colour(Step):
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


def _to_linear_srgb(draft: Draft) -> NDArray:
    wanted, camera = draft.options.color_matrix, draft.frame.camera or Camera()
    if isinstance(wanted, tuple):
        return np.reshape(wanted, (3, 3))
    if wanted == "blend":
        if camera.blended_to_srgb is not None:
            return camera.blended_to_srgb
        warn("--color-matrix blend has no effect: the file does not have matrices for two kinds of light")
    if camera.to_srgb is not None:
        return camera.to_srgb
    if draft.frame.camera:
        warn("the file has no usable colour matrix; taking the camera's colours as sRGB (see --color-matrix)")
    return np.eye(3)


def plan(draft: Draft) -> Step | None:
    space, options = draft.space, draft.options
    if not space or draft.camera_data:
        # A DNG stores nine numbers as its matrix.
        stored = draft.camera_data and isinstance(options.color_matrix, tuple)
        for name, value in ("--color", options.color), ("--color-matrix", options.color_matrix and not stored):
            if value:
                warn(f"{name} has no effect: this output keeps the sensor's own colours")
        return None
    if options.color_matrix and not space.is_calibrated:
        warn(f"--color-matrix has no effect with --color {space.name}")
    matrix = space.from_linear_srgb @ _to_linear_srgb(draft) if space.is_calibrated else np.eye(3)
    if (balance := draft.find(WhiteBalance)) and balance.undone:
        matrix = matrix / balance.gains
    return Colour(tuple(map(tuple, matrix.tolist())))
