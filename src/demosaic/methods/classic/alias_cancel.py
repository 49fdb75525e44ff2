"""Appia's alias cancellation, with better predictors and a cheaper colour space."""

from demosaic.methods.shared.differences import fill, green_from, update_green
from demosaic.methods.shared.directional import by_lower_cost, predict
from demosaic.methods.shared.homogeneity import homogeneity, in_yuv
from demosaic.planes import RED_AND_BLUE, Grid, H, Rgb, V
from demosaic.planes.filters import CUBIC, kernel

UPDATE = kernel([1, 4, 1], 6)


def interpolate(mosaic: Grid) -> Rgb:
    green_h = green_from(mosaic, lambda site: predict(mosaic, site, H))
    green_v = green_from(mosaic, lambda site: predict(mosaic, site, V))
    score = homogeneity(in_yuv(mosaic, green_h), in_yuv(mosaic, green_v), RED_AND_BLUE)
    # Each candidate's cost is the other's homogeneity.
    green = green_from(mosaic, lambda site: by_lower_cost(score[V][site], score[H][site], green_h[site], green_v[site]))
    return fill(mosaic, update_green(mosaic, green, UPDATE), CUBIC)
