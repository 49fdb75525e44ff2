"""Hirakawa and Parks's adaptive homogeneity-directed demosaicking, without its closing medians."""

from demosaic.methods.shared.differences import fill, green_from
from demosaic.methods.shared.directional import predict
from demosaic.methods.shared.homogeneity import homogeneity, rgb_in_lab
from demosaic.planes import Grid, H, Plane, Rgb, V, select


def interpolate(mosaic: Grid) -> Rgb:
    horizontal = fill(mosaic, green_from(mosaic, lambda site: predict(mosaic, site, H)))
    vertical = fill(mosaic, green_from(mosaic, lambda site: predict(mosaic, site, V)))
    score = homogeneity(rgb_in_lab(horizontal), rgb_in_lab(vertical))
    vertical_wins = score[V].each(Plane.__gt__, score[H])
    return Rgb(*(vertical_wins.each(select, v, h) for v, h in zip(vertical, horizontal, strict=True)))
