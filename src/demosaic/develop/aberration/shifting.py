"""Interpolates a picture at a distance that changes from place to place.

The plane language reads only at fixed offsets. So comparisons pick the few pixels that lie round the wanted position,
and only those are weighted. The work then grows slowly with the distance.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from demosaic.planes import Grid, H, Offset, Plane, Site, V, select, total

# The windowed sinc reaches this many pixels each way.
RADIUS = 4
# This is the parameter of Keys's cubic. It lies below the usual 0.5, which did best on the training pictures.
SHARPNESS = 0.3

# A filter takes a position between two pixels, from 0 to 1. It returns the weights of as many pixels on either side.
Filter = Callable[[Plane], list[Plane]]


class Shift(NamedTuple):
    """A distance in pixels along one axis, which is within `reach` either way."""

    distance: Plane
    reach: int

    def halved(self) -> "Shift":
        return Shift(self.distance * 0.5, -(-self.reach // 2))


# These are the shifts along both axes.
Shifts = Mapping[Offset, Shift]


def linear(position: Plane) -> list[Plane]:
    return [1 - position, position]


def cubic(position: Plane) -> list[Plane]:
    rest = 1 - position
    both = position * rest
    before, after = both * rest * -SHARPNESS, both * position * -SHARPNESS
    eased = position + both * (position - rest)
    return [before, 1 - eased - after, eased - before, after]


def sinc(position: Plane) -> list[Plane]:
    """Returns the weights of a windowed sinc. Its sine differs only in sign between them, so it cancels out."""
    position = position.clip(2**-13, 1 - 2**-13)
    gaps = (offset - position if offset % 2 else position - offset for offset in range(1 - RADIUS, RADIUS + 1))
    weights = [RADIUS**2 / gap - gap for gap in gaps]
    scale = 1 / total(weights)
    return [weight * scale for weight in weights]


def _interpolated(line: Callable[[int], Plane], shift: Shift, weights_at: Filter) -> Plane:
    """Returns the value at the shift's distance along a line of pixels."""
    is_backwards, rest, jumps = shift.distance < 0, abs(shift.distance), {}
    for jump in (2**power for power in reversed(range(max(shift.reach - 1, 0).bit_length()))):
        jumps[jump] = rest >= jump
        rest = select(jumps[jump], rest - jump, rest)
    weights = weights_at(rest)
    offsets = range(1 - len(weights) // 2, max(shift.reach, 1) + len(weights) // 2)
    pixels = [select(is_backwards, line(-offset), line(offset)) if offset else line(0) for offset in offsets]
    for jump, is_taken in jumps.items():
        further = [select(is_taken, far, near) for near, far in zip(pixels, pixels[jump:], strict=False)]
        pixels = (further + pixels[len(further) :])[: jump + len(weights) - 1]
    return total(weight * pixel for weight, pixel in zip(weights, pixels, strict=True))


def shifted(full: Grid, sites: Iterable[Site], shifts: Shifts, weights_at: Filter, sign: int) -> Grid:
    """Interpolates a full grid at the shifts' distance from these sites, or with a sign of -1 at the opposite one."""

    def along(grid: Grid, site: Site, axis: Offset) -> Plane:
        return _interpolated(grid.line(site, (sign * axis[0], sign * axis[1])), shifts[axis], weights_at)

    # Columns come first, so that all sites of a row share one loop and its weights stay in registers.
    sites = list(sites)
    columns = full.like({site: along(full, site, V) for site in full if any(site[0] == y for y, _ in sites)})
    return full.like({site: along(columns, site, H) for site in sites})
