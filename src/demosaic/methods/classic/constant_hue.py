"""Cok's constant-hue method, which interpolates green bilinearly and then the ratios of red and blue to green."""

from demosaic.methods.classic.bilinear import bilinear_green
from demosaic.planes import BLUE, RED, Grid, Rgb, Site
from demosaic.planes.filters import LINEAR, separable


def interpolate(mosaic: Grid, guard: float) -> Rgb:
    """Interpolates the mosaic. `guard` is added to both terms of each ratio, to bound it where green is near zero."""
    green = bilinear_green(mosaic)
    guarded = green.each(lambda plane: plane.clip(0) + guard)

    def color(own: Site) -> Grid:
        hue = separable(mosaic.like({own: (mosaic[own] + guard) / guarded[own]}), LINEAR)
        return Grid.bayer(lambda site: mosaic[own] if site == own else hue[site] * guarded[site] - guard)

    return Rgb(color(RED), green, color(BLUE))
