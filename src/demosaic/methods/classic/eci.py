"""Pei and Tam's effective colour interpolation (ECI), which takes unweighted means of colour differences."""

from demosaic.methods.shared.differences import fill, green_from
from demosaic.methods.shared.directional import predict
from demosaic.planes import AXES, Grid, Rgb, mean


def interpolate(mosaic: Grid) -> Rgb:
    return fill(mosaic, green_from(mosaic, lambda site: mean(predict(mosaic, site, step) for step in AXES)))
