"""Where a sensor saturates, and the step that clips every channel there, so that highlights are white and not pink."""

import math
from dataclasses import dataclass

import numpy as np

from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.methods.method import Choice
from demosaic.planes import Argument, Grid, Plane, Rgb

ROWS_OF_CELLS = 256
# A sensor that fills up below the stated white does so above this share of it, and within this share of one level.
LOWEST_LIMIT, PLATEAU = 0.75, 0.01
FEWEST_CELLS = 16


@dataclass(frozen=True)
class Clipping(Step):
    """A `ceiling` below 1 is brought back up to white by stretching just the values nearest to it."""

    name = "clipping"
    floor: float
    ceiling: float

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        ceiling, knee = Argument(self.ceiling), Argument(2 * self.ceiling - 1)

        def clipped(plane: Plane) -> Plane:
            plane = plane.clip(self.floor, ceiling)
            return plane + (plane - knee).clip(0) if self.ceiling < 1 else plane

        return planes.each(clipped)


def measure(signal: Signal, gains: tuple[float, ...]) -> float:
    """With white at 1, the balanced level at which the first channel is full.

    It is 1 unless the picture shows otherwise: samples of that channel pile up at their highest value, in cells
    whose other colours are brighter still.
    """
    area, (down, across) = signal.frame.area, signal.pattern.period
    every = down * max(area.height // down // ROWS_OF_CELLS, 1)
    whole_cells = signal.frame.samples[area.slices][: area.height // down * down, : area.width // across * across]
    colours, black = signal.pattern.shifted(area.top, area.left).colours, float(signal.black.mean())

    def first_site(channel: int) -> np.ndarray:
        y, x = np.argwhere(colours == channel)[0]
        return whole_cells[y::every, x::across]

    def balanced(samples: np.ndarray, channel: int) -> np.ndarray:
        return (samples.astype(np.float32) - black) * (gains[channel] / (signal.white - black))

    weakest = int(np.argmin(gains))
    samples = first_site(weakest)
    bright = samples > black + LOWEST_LIMIT * (signal.white - black)
    levels = balanced(samples[bright], weakest)
    if len(levels) < FEWEST_CELLS or not (top := np.partition(levels, -FEWEST_CELLS)[-FEWEST_CELLS]) < 0.998:
        return 1.0
    on_plateau = levels > top - PLATEAU
    others = np.minimum(*(balanced(first_site(other)[bright], other) for other in range(3) if other != weakest))
    piled_up = on_plateau.sum() > 3 * ((levels > top - 2 * PLATEAU) & ~on_plateau).sum()
    if piled_up and (others[on_plateau] > 1.1 * top).sum() >= FEWEST_CELLS:
        return float(np.quantile(levels[on_plateau], 0.1))
    return 1.0


def clip(signal: Signal, level: float | None, choice: Choice, target: Target) -> Signal:
    """With no `level`, nothing is clipped at the top."""
    # Noise below black is kept, except where a plain method is meant to give LibRaw's numbers.
    floor = 0.0 if signal.frame.camera and not choice.method.curve and target.dtype.kind != "f" else -math.inf
    return signal.then(Clipping(floor, level or math.inf)) if level or floor == 0 else signal
