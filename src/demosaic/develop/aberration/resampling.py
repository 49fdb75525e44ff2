"""Moves red and blue back onto green, on the mosaic.

Red and blue are too sparse to be resampled alone: their fine detail would turn into false colour. So only their
difference from green is moved, which is smooth, and the detail comes from green.
"""

from collections.abc import Callable, Sequence

from demosaic.develop.aberration.shifting import Filter, Shifts, cubic, linear, shifted, sinc
from demosaic.methods.shared.differences import green_from
from demosaic.methods.shared.directional import curvature, gradient, predict
from demosaic.planes import Grid, H, Plane, Site, V
from demosaic.planes.filters import smooth, weighted_mean, weighted_sum


def _filled(known: Grid, mosaic: Grid) -> Grid:
    """Returns a value for every site of the mosaic, from the nearest ones that are known."""

    def from_nearest(site: Site) -> Plane:
        for radius in range(1, max(mosaic.period) + 1):
            square = range(-radius, radius + 1)
            if offsets := [(y, x) for y in square for x in square if mosaic.site_at(site, y, x) in known]:
                break
        weights = [1 / (y * y + x * x) for y, x in offsets]
        return weighted_sum(zip([each / sum(weights) for each in weights], known.around(site, offsets), strict=True))

    return mosaic.by_site(lambda site: known[site] if site in known else from_nearest(site))


def _green(mosaic: Grid) -> Grid:
    """Interpolates green. On Bayer, the estimate along each axis is weighted by how rough the other axis is."""
    if not mosaic.pattern.is_bayer:
        from demosaic.methods.classic import any_pattern

        return any_pattern.interpolate(mosaic).green

    def at(site: Site) -> Plane:
        changes = (gradient(mosaic, site, axis) + curvature(mosaic, site, axis) for axis in (V, H))
        roughness = [smooth(each, (1, 2, 1)).square() + 1e-8 for each in changes]
        return weighted_mean(roughness, (predict(mosaic, site, axis) for axis in (H, V)))

    return green_from(mosaic, at)


def _moved_back(difference: Grid, mosaic: Grid, shifts: Shifts) -> Grid:
    """Interpolates a colour's difference from green at the shifts' distance from that colour's sites."""
    if not mosaic.pattern.is_bayer:
        return shifted(_filled(difference, mosaic), difference, shifts, cubic, 1)
    # The sites of one colour form a picture of half the size.
    ((site, plane),) = difference.items()
    small = Grid({(0, 0): plane}, mosaic.pattern.repeated_to((1, 1)))
    halved = {axis: shift.halved() for axis, shift in shifts.items()}
    return mosaic.like({site: shifted(small, small, halved, cubic, 1)[0, 0]})


def aligned(mosaic: Grid, channels: Sequence[int], shifts_of: Callable[[int], Shifts], offset: float | None) -> Grid:
    """Returns the mosaic with these channels moved onto green. `shifts_of` says how far the lens has moved a channel.

    With an `offset`, the mosaic's values are the square root of the light plus that offset.
    """
    sites = [[site for site in mosaic if mosaic.color_at(site) == channel] for channel in range(3)]

    def guided_by(green: Grid, weights_at: Filter, offset: float | None) -> Grid:
        # The lens moved the light itself, and moving its square root instead loses half a decibel.
        result, light = mosaic, green if offset is None else green.each(Plane.square)
        for channel in channels:
            # This colour's samples would have these values if the scene had green's values in this colour too.
            drawn = shifted(light, sites[channel], shifts_of(channel), weights_at, -1)
            drawn = drawn if offset is None else drawn.each(lambda plane: plane.clip(offset / 2).sqrt())
            difference = mosaic.only(*sites[channel]) - drawn
            result = result.replacing(_moved_back(difference, mosaic, shifts_of(channel)) + green)
        return result

    # Red and blue can help to interpolate green only once they are roughly aligned with it.
    roughly = guided_by(_filled(mosaic.only(*sites[1]), mosaic), linear, None)
    return guided_by(_green(roughly), sinc, offset)
