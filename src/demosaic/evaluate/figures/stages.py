"""Draws what a method makes on its way, as the papers do: directional estimates, maps, single channels and spectra."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from demosaic.conversion.saving import save_picture
from demosaic.core.errors import UsageError
from demosaic.core.frame import Frame
from demosaic.develop.interpolation import Interpolation
from demosaic.develop.plan import Plan, with_function
from demosaic.develop.render import develop
from demosaic.engine.picture import Picture
from demosaic.engine.program import FLOAT
from demosaic.engine.step import Step
from demosaic.evaluate.figures.panels import in_8_bits
from demosaic.evaluate.folders import make_folder
from demosaic.methods.method import Choice
from demosaic.methods.runner import interpolate
from demosaic.planes import Grid, Rgb
from demosaic.planes.inputs import input_grid
from demosaic.planes.shown import collecting

CHANNELS = ("red", "green", "blue")
WITH_SPECTRUM = {"mosaic", "luma", "chroma-1", "chroma-2", *(f"sampled-{name}" for name in CHANNELS)}
SPECTRUM_SIDE, SPECTRUM_RANGE_DB = 1024, 100


def spectrum(grey: NDArray) -> NDArray:
    """Returns the Fourier magnitude of the middle of an H x W picture, from 0 to 1, with frequency 0 in the centre.

    The scale is the same for every picture: 1 is the level of a white picture's mean, and 0 is 100 dB below it.
    """
    top, left = (max(length - SPECTRUM_SIDE, 0) // 2 for length in grey.shape)
    middle = grey[top : top + SPECTRUM_SIDE, left : left + SPECTRUM_SIDE]
    # Without a window, the picture's edges would draw a cross through every carrier.
    window = np.outer(*(np.hanning(length + 2)[1:-1] for length in middle.shape))
    magnitude = np.abs(np.fft.fftshift(np.fft.fft2(middle * window))) / window.sum()
    return (1 + 20 * np.log10(magnitude + 1e-12) / SPECTRUM_RANGE_DB).clip(0, 1)


def _made_by(frame: Frame, plan: Plan, steps: Sequence[Step]) -> Picture:
    """Returns the upright picture that these steps make, in floats with white at 1."""
    geometry = plan.settings.recorded.geometry
    return develop(frame, replace(plan, steps=tuple(steps), geometry=geometry, dtype=FLOAT, frames=1))


def _shown_by(choice: Choice, mosaic: Grid) -> dict[str, Grid | Rgb]:
    with collecting() as shown:
        interpolate(choice, mosaic)
    return shown


def _one_shown(choice: Choice, name: str, mosaic: Grid) -> Rgb:
    picture = _shown_by(choice, mosaic)[name]
    return picture if isinstance(picture, Rgb) else Rgb(picture, picture, picture)


def _stages(frame: Frame, plan: Plan) -> Iterator[tuple[str, NDArray]]:
    """Yields the name and the picture of each stage, as H x W or H x W x 3 with white at 1."""
    names = [step.name for step in plan.steps]
    if "method" not in names:
        raise UsageError("--stages draws the work of a method, and none runs here")
    before, through = plan.steps[: names.index("method")], plan.steps[: names.index("method") + 1]
    picture = _made_by(frame, plan, before)
    mosaic, pattern = picture.array()[..., 0], picture.pattern
    assert pattern is not None
    colors = np.tile(pattern.colors.astype(np.uint8), -(-np.array(mosaic.shape) // pattern.period))
    colors = colors[: mosaic.shape[0], : mosaic.shape[1]]
    yield "mosaic", mosaic
    yield "mosaic-in-colour", np.dstack([mosaic * (colors == channel) for channel in range(3)])
    for channel, name in enumerate(CHANNELS):
        yield f"sampled-{name}", mosaic * (colors == channel)
    if isinstance(through[-1], Interpolation):
        choice = plan.settings.choice
        cell = plan.pattern.shifted(*plan.pattern.origin).repeated_to(choice.method.period or plan.pattern.period)
        for name, shown in _shown_by(choice, input_grid(cell)).items():
            steps = with_function(replace(plan, steps=through), partial(_one_shown, choice, name)).steps
            made = _made_by(frame, plan, steps).array()
            yield name, made if isinstance(shown, Rgb) else made[..., 0]
    red, green, blue = result = np.moveaxis(_made_by(frame, plan, through).array(), 2, 0)
    yield from zip(CHANNELS, result, strict=True)
    yield "green-minus-red", green - red + 0.5
    yield "green-minus-blue", green - blue + 0.5


def save_stages(folder: str, frame: Frame, plan: Plan, inputs: Sequence[str] = (), overwrite: bool = False) -> None:
    """Write one 8-bit PNG for each stage. They show the values that the method works on, before any later step."""
    make_folder(folder)
    for stage, pixels in _stages(frame, plan):
        drawn = {stage: pixels} | ({f"spectrum-{stage}": spectrum(pixels)} if stage in WITH_SPECTRUM else {})
        for name, values in drawn.items():
            path = os.path.join(folder, f"{name}.png")
            save_picture(path, Picture.of(in_8_bits(values)), inputs=inputs, overwrite=overwrite)
