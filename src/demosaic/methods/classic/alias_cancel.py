"""Appia's alias cancellation, with better predictors and a cheaper colour space."""

from demosaic.methods.shared.differences import fill, green_from, update_green
from demosaic.methods.shared.directional import by_lower_cost, predict
from demosaic.methods.shared.homogeneity import homogeneity, in_yuv, show_candidates
from demosaic.planes import Grid, H, Rgb, V, show
from demosaic.planes.filters import CUBIC, kernel

UPDATE = kernel([1, 4, 1], 6)


def interpolate(mosaic: Grid) -> Rgb:
    green_h = green_from(mosaic, lambda site: predict(mosaic, site, H))
    green_v = green_from(mosaic, lambda site: predict(mosaic, site, V))
    show_candidates(mosaic, green_h, green_v)
    score = homogeneity(in_yuv(mosaic, green_h), in_yuv(mosaic, green_v))
    # The more homogeneous candidate wins, so each candidate's cost is the other's homogeneity.
    green = green_from(mosaic, lambda site: by_lower_cost(score[V][site], score[H][site], green_h[site], green_v[site]))
    show("direction", score[V].each(lambda v, h: ((v > h).count() + (v >= h).count()) * 0.5, score[H]))
    show("green-directed", green)
    return fill(mosaic, update_green(mosaic, green, UPDATE), CUBIC)
