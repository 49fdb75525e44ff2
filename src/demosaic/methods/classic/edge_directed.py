"""Hibbard's edge-directed interpolation: green follows the direction in which green changes less."""

from demosaic.methods.shared.differences import fill, green_from
from demosaic.methods.shared.directional import average, by_lower_cost, gradient
from demosaic.planes import Grid, H, Plane, Rgb, Site, V


def interpolate(mosaic: Grid) -> Rgb:
    def green(site: Site) -> Plane:
        costs = gradient(mosaic, site, H), gradient(mosaic, site, V)
        return by_lower_cost(*costs, average(mosaic, site, H), average(mosaic, site, V))

    return fill(mosaic, green_from(mosaic, green))
