"""Clips every channel where the least amplified one is full, so that blown highlights are white and not pink."""

import math
from dataclasses import dataclass

import numpy as np

from demosaic.develop.plan import Draft
from demosaic.develop.steps.white_balance import WhiteBalance, gains_of
from demosaic.engine.step import Step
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


def sensor_limit(draft: Draft) -> float:
    """With white at 1, the balanced level at which the first channel is full.

    It is 1 unless the picture shows otherwise: samples of that channel pile up at their highest value, in cells
    whose other colours are brighter still.
    """
    area, (down, across), gains = draft.stored_area, draft.pattern.period, gains_of(draft)
    every = down * max(area.height // down // ROWS_OF_CELLS, 1)
    whole_cells = draft.frame.samples[area.slices][: area.height // down * down, : area.width // across * across]
    colours, black = draft.pattern.shifted(area.top, area.left).colours, float(draft.black.mean())

    def first_site(channel: int) -> np.ndarray:
        y, x = np.argwhere(colours == channel)[0]
        return whole_cells[y::every, x::across]

    def balanced(samples: np.ndarray, channel: int) -> np.ndarray:
        return (samples.astype(np.float32) - black) * (gains[channel] / (draft.white - black))

    weakest = int(np.argmin(gains))
    samples = first_site(weakest)
    bright = samples > black + LOWEST_LIMIT * (draft.white - black)
    levels = balanced(samples[bright], weakest)
    if len(levels) < FEWEST_CELLS or not (top := np.partition(levels, -FEWEST_CELLS)[-FEWEST_CELLS]) < 0.998:
        return 1.0
    on_plateau = levels > top - PLATEAU
    others = np.minimum(*(balanced(first_site(other)[bright], other) for other in range(3) if other != weakest))
    piled_up = on_plateau.sum() > 3 * ((levels > top - 2 * PLATEAU) & ~on_plateau).sum()
    if piled_up and (others[on_plateau] > 1.1 * top).sum() >= FEWEST_CELLS:
        return float(np.quantile(levels[on_plateau], 0.1))
    return 1.0


def plan(draft: Draft) -> Step | None:
    frame, options, balance = draft.frame, draft.options, draft.find(WhiteBalance)
    if not draft.space or draft.camera_data:
        return None
    # Noise below black is kept, except where a plain method is meant to give LibRaw's numbers.
    floor = 0.0 if frame.camera and not draft.choice.method.curve and draft.dtype.kind != "f" else -math.inf
    unbounded = frame.samples.dtype.kind == "f" and not options.white
    if unbounded or (balance and balance.undone) or draft.steps_from("highlights"):
        return Clipping(floor, math.inf) if floor == 0 else None
    return Clipping(floor, sensor_limit(draft) if frame.camera and not (options.white or options.bits) else 1.0)
