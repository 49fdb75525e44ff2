"""Superpixel demosaicking: each cell-sized block becomes one pixel, with the mean of its samples of each colour.

This module computes a block at every pixel. The binning step then keeps the blocks that tile the picture.
"""

from functools import partial
from itertools import product

from demosaic.planes import Grid, Plane, Rgb, Site, mean


def interpolate(mosaic: Grid) -> Rgb:
    block = list(product(*map(range, mosaic.period)))

    def block_mean(color: int, corner: Site) -> Plane:
        return mean(mosaic.at(corner, *at) for at in block if mosaic.color_at(mosaic.site_at(corner, *at)) == color)

    return Rgb(*(mosaic.by_site(partial(block_mean, color)) for color in range(3)))
