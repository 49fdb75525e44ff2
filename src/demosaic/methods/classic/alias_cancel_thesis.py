"""Appia's alias cancellation, following the steps of the thesis.

The thesis gives no coefficients, so the half-band filter is our choice. Cancelling the aliases of red with those of
green through half-band filters is equivalent to cubic interpolation of the colour difference.
"""

from demosaic.methods.shared.differences import fill, green_from, update_green
from demosaic.methods.shared.directional import average
from demosaic.methods.shared.homogeneity import homogeneity, in_lab, show_candidates
from demosaic.planes import Grid, H, Plane, Rgb, V, select, show
from demosaic.planes.filters import CUBIC, HALF_BAND


def interpolate(mosaic: Grid) -> Rgb:
    green_h = green_from(mosaic, lambda site: average(mosaic, site, H))
    green_v = green_from(mosaic, lambda site: average(mosaic, site, V))
    show_candidates(mosaic, green_h, green_v)
    score = homogeneity(in_lab(mosaic, green_h), in_lab(mosaic, green_v))
    vertical_wins = score[V].each(Plane.__gt__, score[H])
    green = green_from(mosaic, lambda site: select(vertical_wins[site], green_v[site], green_h[site]))
    show("direction", vertical_wins.each(Plane.count))
    show("green-directed", green)
    return fill(mosaic, update_green(mosaic, green, HALF_BAND), CUBIC)
