"""Nearest-neighbour interpolation: each pixel copies its missing colours from its own 2 x 2 cell."""

from demosaic.planes import BLUE, GREENS, RED, Grid, Rgb


def interpolate(mosaic: Grid) -> Rgb:
    green = Grid.bayer(lambda site: mosaic[GREENS[site[0]]])
    return Rgb(Grid.bayer(lambda _: mosaic[RED]), green, Grid.bayer(lambda _: mosaic[BLUE]))
