"""The language that methods and steps are written in.

Arithmetic on planes reads like arithmetic on numpy arrays, but it builds an expression graph, which the engine runs
on every tile, with numpy or as machine code. docs/architecture.md defines site, cell, plane, halo and tile.
"""

from demosaic.planes.graph import Argument
from demosaic.planes.grid import Grid, Rgb
from demosaic.planes.inputs import cell_field, field
from demosaic.planes.matmul import matmul
from demosaic.planes.plane import Plane, clamp, distance, maximum, mean, minimum, select, total
from demosaic.planes.shown import show
from demosaic.planes.sites import (
    AXES,
    BLUE,
    CORNERS,
    GREEN_ON_BLUE_ROW,
    GREEN_ON_RED_ROW,
    GREENS,
    OPPOSITE,
    RED,
    RED_AND_BLUE,
    SIDES,
    SITES,
    H,
    Offset,
    Site,
    V,
)

__all__ = [
    "AXES", "BLUE", "CORNERS", "GREENS", "GREEN_ON_BLUE_ROW", "GREEN_ON_RED_ROW", "OPPOSITE", "RED", "RED_AND_BLUE",
    "SIDES", "SITES", "Argument", "Grid", "H", "Offset", "Plane", "Rgb", "Site", "V", "cell_field", "clamp", "distance",
    "field", "matmul", "maximum", "mean", "minimum", "select", "show", "total",
]  # fmt: skip
