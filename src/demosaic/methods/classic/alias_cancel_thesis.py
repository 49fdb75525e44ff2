"""Appia's alias cancellation as the thesis writes it.

Cancelling the aliases of red with those of green, through half-band filters, is the same sum as a cubic fill of the
colour difference.
"""

from demosaic.methods.shared.differences import fill, green_from, update_green
from demosaic.methods.shared.directional import average
from demosaic.methods.shared.homogeneity import homogeneity, in_lab
from demosaic.planes import RED_AND_BLUE, Grid, H, Rgb, V, select
from demosaic.planes.filters import CUBIC, HALF_BAND


def interpolate(mosaic: Grid) -> Rgb:
    green_h = green_from(mosaic, lambda site: average(mosaic, site, H))
    green_v = green_from(mosaic, lambda site: average(mosaic, site, V))
    score = homogeneity(in_lab(mosaic, green_h), in_lab(mosaic, green_v), RED_AND_BLUE)
    green = green_from(mosaic, lambda site: select(score[V][site] > score[H][site], green_v[site], green_h[site]))
    return fill(mosaic, update_green(mosaic, green, HALF_BAND), CUBIC)
