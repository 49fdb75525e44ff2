"""Superpixel: each 2 x 2 block is one pixel. Every block is made here, and the binning step keeps those that tile."""

from demosaic.planes import BLUE, GREENS, RED, Grid, Plane, Rgb, Site, mean


def interpolate(mosaic: Grid) -> Rgb:
    def in_block(corner: Site, wanted: Site) -> Plane:
        return mosaic.at(corner, (wanted[0] - corner[0]) % 2, (wanted[1] - corner[1]) % 2)

    green = Grid.bayer(lambda corner: mean(in_block(corner, site) for site in GREENS))
    return Rgb(
        Grid.bayer(lambda corner: in_block(corner, RED)), green, Grid.bayer(lambda corner: in_block(corner, BLUE))
    )
