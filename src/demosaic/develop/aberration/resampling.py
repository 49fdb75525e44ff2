"""Moves red and blue back onto green, on the mosaic.

Red and blue are too sparse to be resampled alone: their fine detail would turn into false colour. So only their
difference from green is moved, which is smooth, and the detail comes from green.
"""

from collections.abc import Mapping
from typing import NamedTuple

from demosaic.methods.classic import any_pattern, gbtf
from demosaic.planes import Grid, H, Offset, Plane, Site, V, total
from demosaic.planes.filters import Kernel, kernel, separable, weighted_sum

# The windowed sinc that moves a plane reaches this many pixels each way.
RADIUS = 4
# This kernel lies between linear and cubic interpolation, and did best on the training pictures.
BAYER_FILL: Kernel = kernel([-1, 0, 17, 32, 17, 0, -1], 32)


class Shift(NamedTuple):
    """The distance in pixels by which the lens has moved a colour along one axis.

    It is no integer, and within `reach`.
    """

    distance: Plane
    reach: int


def _weights(distance: Plane, reach: int) -> dict[int, Plane]:
    """Returns the windowed sinc's weights by offset. Its sine differs only in sign between them, so it cancels out."""
    weights = {}
    for offset in range(1 - reach - RADIUS, reach + RADIUS):
        gap = distance - offset
        window = (gap.square() * (-1 / RADIUS**2) + 1).clip(0)
        weights[offset] = window / (offset - distance if offset % 2 else gap)
    scale = 1 / total(weights.values())
    return {offset: weight * scale for offset, weight in weights.items()}


def _moved(full: Grid, sites: list[Site], weights: Mapping[Offset, dict[int, Plane]], sign: int) -> Grid:
    """Interpolates a full grid at the weights' distance from these sites, or with a sign of -1 at the opposite one."""

    def along(grid: Grid, site: Site, axis: Offset) -> Plane:
        return total(weight * grid.line(site, axis)(sign * offset) for offset, weight in weights[axis].items())

    rows = full.like({site: along(full, site, H) for site in full if any(site[1] == x for _, x in sites)})
    return full.like({site: along(rows, site, V) for site in sites})


def _filled(known: Grid, mosaic: Grid) -> Grid:
    """Returns a value for every site of the mosaic, from the nearest ones that are known."""
    if mosaic.pattern.is_bayer and len(known) == 1:
        return separable(known, BAYER_FILL)

    def from_nearest(site: Site) -> Plane:
        for radius in range(1, max(mosaic.period) + 1):
            square = range(-radius, radius + 1)
            if offsets := [(y, x) for y in square for x in square if mosaic.site_at(site, y, x) in known]:
                break
        weights = [1 / (y * y + x * x) for y, x in offsets]
        return weighted_sum(zip([each / sum(weights) for each in weights], known.around(site, offsets), strict=True))

    return mosaic.by_site(lambda site: known[site] if site in known else from_nearest(site))


def aligned(mosaic: Grid, shifts: Mapping[int, Mapping[Offset, Shift]], offset: float | None) -> Grid:
    """Returns the mosaic with red, blue or both moved onto green. `shifts` is by channel and then by axis.

    With an `offset`, the mosaic's values are the square root of the light plus that offset.
    """
    sites = [[site for site in mosaic if mosaic.color_at(site) == channel] for channel in range(3)]
    weights = {channel: {axis: _weights(*shift) for axis, shift in along.items()} for channel, along in shifts.items()}

    def as_the_lens_drew(green: Grid, channel: int) -> Grid:
        """Returns what this colour's samples would be if the scene had green's values in this colour too."""
        if offset is None:
            return _moved(green, sites[channel], weights[channel], -1)
        # The lens moved the light itself, and moving its square root instead loses half a decibel.
        light = _moved(green.each(Plane.square), sites[channel], weights[channel], -1)
        return light.each(lambda plane: plane.clip(offset / 2).sqrt())

    def guided_by(green: Grid) -> Grid:
        result = mosaic
        for channel in shifts:
            difference = _filled(mosaic.only(*sites[channel]) - as_the_lens_drew(green, channel), mosaic)
            result = result.replacing(_moved(difference, sites[channel], weights[channel], 1) + green)
        return result

    # Red and blue can help to interpolate green only once they are aligned with it.
    roughly = guided_by(_filled(mosaic.only(*sites[1]), mosaic))
    return guided_by((gbtf if mosaic.pattern.is_bayer else any_pattern).interpolate(roughly).green)
