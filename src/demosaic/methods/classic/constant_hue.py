"""Cok's constant hue: bilinear green, then bilinear ratios of red and blue to it."""

from demosaic.methods.classic.bilinear import bilinear_green
from demosaic.planes import BLUE, RED, Grid, Rgb, Site
from demosaic.planes.filters import LINEAR, separable


def interpolate(mosaic: Grid, guard: float) -> Rgb:
    """`guard` is added above and below the fraction bar, so that a ratio stays tame where green is near zero."""
    green = bilinear_green(mosaic)
    guarded = green.each(lambda plane: plane.clip(0) + guard)

    def color(own: Site) -> Grid:
        hue = separable(mosaic.like({own: (mosaic[own] + guard) / guarded[own]}), LINEAR)
        return Grid.bayer(lambda site: mosaic[own] if site == own else hue[site] * guarded[site] - guard)

    return Rgb(color(RED), green, color(BLUE))
