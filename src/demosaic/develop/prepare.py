"""The steps before the method: from the samples under a window to a grid with white at 1."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Camera, Frame
from demosaic.core.geometry import Region
from demosaic.develop import curve, repair
from demosaic.develop.plan import Plan
from demosaic.develop.shading import shade
from demosaic.engine import tiles as engine
from demosaic.planes import Grid


def reach(plan: Plan) -> int:
    """How many pixels these steps add to the method's halo."""
    return plan.hot_pixels * repair.hot_pixel_reach(plan.pattern) + plan.green_balance * 2 * repair.GREEN_BALANCE_CELLS


def uses_curve(plan: Plan) -> bool:
    return plan.space is not None and plan.choice.method.curve


def _levels_vary_by_position(camera: Camera, plan: Plan) -> bool:
    out_of_step = any(period % length for period, length in zip(plan.pattern.period, plan.black.shape, strict=True))
    return bool(out_of_step or camera.gain_maps or camera.black_lines)


def _levelled(tile: NDArray, frame: Frame, camera: Camera, plan: Plan, window: Region) -> NDArray:
    rows = engine.padded_indices(window.top, window.bottom, frame.samples.shape[0], plan.pattern.period[0])
    columns = engine.padded_indices(window.left, window.right, frame.samples.shape[1], plan.pattern.period[1])
    black = plan.black.astype(np.float32)[:, columns % plan.black.shape[1]][rows % plan.black.shape[0]]
    span = plan.white - black
    if camera.black_lines:
        black += camera.black_lines[0][rows, None] + camera.black_lines[1][columns]
    levelled = (tile - black) / span
    for gain_map in camera.gain_maps:
        shade(levelled, rows, columns, plan.pattern.shifted(window.top, window.left), gain_map)
    return levelled


def prepare(frame: Frame, plan: Plan, window: Region) -> Grid:
    pattern, camera = plan.pattern.shifted(window.top, window.left), frame.camera or Camera()
    tile = engine.cut(frame.samples, window, pattern.period)
    black, white = np.roll(plan.black, (-window.top, -window.left), (0, 1)), plan.white
    if _levels_vary_by_position(camera, plan):
        tile, black, white = _levelled(tile, frame, camera, plan, window), np.zeros((1, 1)), 1.0
    mosaic = Grid.split(tile, pattern)
    for (y, x), channel in np.ndenumerate(pattern.colours):
        values, level = mosaic[y, x].values, float(black[y % len(black), x % black.shape[1]])
        if level:
            values -= level
        values *= plan.gains[channel] / (white - level)
    if plan.hot_pixels:
        mosaic = repair.without_hot_pixels(mosaic)
    if plan.green_balance:
        mosaic = repair.with_greens_balanced(mosaic)
    if (plan.floor, plan.ceiling) != (-np.inf, np.inf):
        mosaic = mosaic.each(lambda plane: plane.clip(plan.floor, plan.ceiling))
    return mosaic.each(lambda plane: plane.holding(curve.apply(plane.values))) if uses_curve(plan) else mosaic
