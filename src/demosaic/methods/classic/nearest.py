"""Nearest neighbour: each pixel copies what it lacks from its own 2 x 2 cell."""

from demosaic.planes import BLUE, GREENS, RED, Grid, Rgb


def interpolate(mosaic: Grid) -> Rgb:
    green = Grid.of(lambda site: mosaic[GREENS[site[0]]])
    return Rgb(Grid.of(lambda _: mosaic[RED]), green, Grid.of(lambda _: mosaic[BLUE]))
