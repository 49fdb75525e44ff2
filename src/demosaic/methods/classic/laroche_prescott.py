"""Laroche and Prescott's method: green follows the direction in which red or blue has the smaller second derivative."""

from demosaic.methods.shared.differences import fill, green_from
from demosaic.methods.shared.directional import average, by_lower_cost, curvature
from demosaic.planes import Grid, H, Plane, Rgb, Site, V


def interpolate(mosaic: Grid) -> Rgb:
    def green(site: Site) -> Plane:
        costs = curvature(mosaic, site, H), curvature(mosaic, site, V)
        return by_lower_cost(*costs, average(mosaic, site, H), average(mosaic, site, V))

    return fill(mosaic, green_from(mosaic, green))
