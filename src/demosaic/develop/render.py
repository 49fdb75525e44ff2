"""Runs a plan over a frame, tile by tile."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.core.geometry import Region
from demosaic.core.spaces import SPACES
from demosaic.develop import integer_bilinear, repair
from demosaic.develop.finish import finish
from demosaic.develop.plan import Plan
from demosaic.develop.prepare import prepare, reach
from demosaic.engine import tiles as engine
from demosaic.engine.picture import Picture
from demosaic.methods.runner import interpolator
from demosaic.planes import Grid, Rgb

TileMethod = Callable[[Grid, Region], Rgb]


def _window(tile: Region, plan: Plan) -> Region:
    """Whole cells round the tile and its halo. For Bayer the first cell is RGGB, so a method knows one phase."""
    (down, across), halo = plan.pattern.period, plan.choice.halo + reach(plan)
    red_row, red_column = divmod(str(plan.pattern).index("R"), 2) if plan.pattern.is_bayer else (0, 0)
    grown = tile.grown(-(-halo // down) * down, -(-halo // across) * across)
    top, left = grown.top - (grown.top - red_row) % down, grown.left - (grown.left - red_column) % across
    return Region(top, left, -((top - grown.bottom) // down) * down, -((left - grown.right) // across) * across)


def _render_tile(frame: Frame, plan: Plan, method: TileMethod, tile: Region, target: NDArray) -> None:
    window, (down, across) = _window(tile, plan), plan.pattern.period
    if plan.in_integers:
        inner = integer_bilinear.interpolate(engine.cut(frame.samples, window, (down, across)))
        target[:] = inner[tile.moved(-window.top - down, -window.left - across).slices]
        return
    rgb = method(prepare(frame, plan, window), window)
    for y, x in np.ndindex(min(down, tile.height), min(across, tile.width)):
        pixels = target[y::down, x::across]
        cell_row, site_row = divmod(tile.top - window.top + y, down)
        cell_column, site_column = divmod(tile.left - window.left + x, across)
        cells = Region(cell_row, cell_column, *pixels.shape[:2])
        for channel, values in enumerate(finish([grid[site_row, site_column].crop(cells) for grid in rgb], plan)):
            pixels[..., channel] = values


def develop(frame: Frame, plan: Plan, method: TileMethod | None = None) -> Picture:
    """`method` stands in for the plan's, and is told where on the sensor its tile lies."""
    if method is None:
        interpolate = interpolator(plan.choice)
        return develop(frame, plan, lambda mosaic, _: interpolate(mosaic))
    frame = replace(frame, samples=repair.finite(frame.samples, plan.pattern))
    orientation, binning = frame.orientation, plan.choice.method.binning
    area = frame.area._replace(
        height=frame.area.height // binning * binning, width=frame.area.width // binning * binning
    )

    def render(first: int, rows: NDArray) -> None:
        strip = orientation.source_of_rows(area, first * binning, len(rows) * binning)
        target = orientation.store(rows) if binning == 1 else np.empty((strip.height, strip.width, 3), plan.dtype)
        for tile in engine.tiles(strip, plan.choice.method.tile_pixels):
            _render_tile(frame, plan, method, tile, target[tile.moved(-strip.top, -strip.left).slices])
        if binning > 1:
            orientation.store(rows)[:] = target[::binning, ::binning]

    height, width = orientation.shape(area.height // binning, area.width // binning)
    space = SPACES[plan.space] if plan.space else None
    return Picture((height, width, 3), plan.dtype, render, plan.threads, space, frame.metadata, binning)
