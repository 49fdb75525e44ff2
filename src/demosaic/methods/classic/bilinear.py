"""Bilinear interpolation of each channel separately."""

from demosaic.methods.shared.differences import green_from
from demosaic.planes import BLUE, RED, SIDES, Grid, Rgb, mean
from demosaic.planes.filters import LINEAR, separable


def bilinear_green(mosaic: Grid) -> Grid:
    return green_from(mosaic, lambda site: mean(mosaic.around(site, SIDES)))


def interpolate(mosaic: Grid) -> Rgb:
    return Rgb(separable(mosaic.only(RED), LINEAR), bilinear_green(mosaic), separable(mosaic.only(BLUE), LINEAR))
