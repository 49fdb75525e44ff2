"""Hirakawa and Parks's homogeneity, which measures which of two candidate pictures varies less round each pixel."""

from collections.abc import Callable
from typing import NamedTuple

from demosaic.methods.shared.cielab import srgb_to_lab
from demosaic.methods.shared.differences import fill, measured_difference
from demosaic.planes import (
    AXES,
    RED_AND_BLUE,
    SITES,
    Grid,
    H,
    Offset,
    Plane,
    Rgb,
    Site,
    V,
    distance,
    maximum,
    minimum,
    show,
    total,
)
from demosaic.planes.filters import LINEAR, box, separable

_NAMES = {H: "horizontal", V: "vertical"}
_HIGHEST_SCORE = 4 * 9


class LumaChroma(NamedTuple):
    """A picture as luminance and two chroma channels, in any scale."""

    luminance: Grid
    first_chroma: Grid
    second_chroma: Grid


def in_yuv(mosaic: Grid, green: Grid) -> LumaChroma:
    u, v = (separable(measured_difference(mosaic, green, site), LINEAR) for site in RED_AND_BLUE)
    return LumaChroma(Grid.bayer(lambda site: (u[site] + v[site]) * 0.25 + green[site]), u, v)


def rgb_in_lab(rgb: Rgb) -> LumaChroma:
    return LumaChroma(*rgb.by_pixel(srgb_to_lab))


def in_lab(mosaic: Grid, green: Grid) -> LumaChroma:
    return rgb_in_lab(fill(mosaic, green))


def _luminance_distance(picture: LumaChroma, site: Site, step: Offset) -> Plane:
    return distance(picture.luminance.at(site, *step), picture.luminance[site])


def _chroma_distance(picture: LumaChroma, site: Site, step: Offset) -> Plane:
    """Returns the squared chroma distance to a neighbour, which orders the same way as the distance."""
    first, second = (chroma.at(site, *step) - chroma[site] for chroma in picture[1:])
    return first.square() + second.square()


def _within_tolerance(
    measure: Callable[[LumaChroma, Site, Offset], Plane], horizontal: LumaChroma, vertical: LumaChroma
) -> dict[Site, list[Plane]]:
    """Returns eight masks for each site that say which neighbours are within the adaptive tolerance.

    They are left, right, up and down in the horizontal candidate, and then the same in the vertical candidate.
    """
    # The distance to the next pixel is also that pixel's distance back, so each is measured once.
    forward = [
        (picture.luminance.like({site: measure(picture, site, step) for site in SITES}), step)
        for picture in (horizontal, vertical)
        for step in AXES
    ]
    masks = {}
    for site in SITES:
        distances = [grid.line(site, step)(k) for grid, step in forward for k in (-1, 0)]
        tolerance = minimum(maximum(*distances[:2]), maximum(*distances[6:]))
        masks[site] = [each <= tolerance for each in distances]
    return masks


def homogeneity(horizontal: LumaChroma, vertical: LumaChroma) -> dict[Offset, Grid]:
    """Counts each candidate's neighbours within both the luminance and chroma tolerances, summed over 3 x 3 pixels."""
    luminance = _within_tolerance(_luminance_distance, horizontal, vertical)
    chroma = _within_tolerance(_chroma_distance, horizontal, vertical)

    def summed(neighbours: range) -> Grid:
        counts = Grid.bayer(lambda site: total((luminance[site][n] & chroma[site][n]).count() for n in neighbours))
        return separable(counts, box(3))

    scores = {H: summed(range(4)), V: summed(range(4, 8))}
    for axis, name in _NAMES.items():
        show(f"homogeneity-{name}", scores[axis].each(lambda plane: plane * (1 / _HIGHEST_SCORE)))
    return scores


def show_candidates(mosaic: Grid, green_h: Grid, green_v: Grid) -> None:
    """Names the two full-colour candidates, so that `--stages` can draw them."""
    for green, name in zip((green_h, green_v), _NAMES.values(), strict=True):
        show(f"candidate-{name}", fill(mosaic, green))
