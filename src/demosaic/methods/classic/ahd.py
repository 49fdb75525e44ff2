"""Hirakawa and Parks's adaptive homogeneity-directed demosaicking (AHD), without its final median passes."""

from demosaic.methods.shared.differences import fill, green_from
from demosaic.methods.shared.directional import predict
from demosaic.methods.shared.homogeneity import homogeneity, rgb_in_lab, show_candidates
from demosaic.planes import Grid, H, Plane, Rgb, V, select, show


def interpolate(mosaic: Grid) -> Rgb:
    green_h = green_from(mosaic, lambda site: predict(mosaic, site, H))
    green_v = green_from(mosaic, lambda site: predict(mosaic, site, V))
    show_candidates(mosaic, green_h, green_v)
    horizontal, vertical = fill(mosaic, green_h), fill(mosaic, green_v)
    score = homogeneity(rgb_in_lab(horizontal), rgb_in_lab(vertical))
    vertical_wins = score[V].each(Plane.__gt__, score[H])
    show("direction", vertical_wins.each(Plane.count))
    return Rgb(*(vertical_wins.each(select, v, h) for v, h in zip(vertical, horizontal, strict=True)))
