"""Our interpretation of voting-based directional interpolation (VDI).

The only source is a short account in the paper behind `directional-variance`: neighbours vote on the direction, and
gradients weight the interpolation. All other details are our choice, and not its authors'.
"""

from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import curvature, gradient
from demosaic.planes import CORNERS, GREENS, OPPOSITE, SIDES, Grid, H, Offset, Plane, Rgb, Site, V, distance, select
from demosaic.planes.filters import box, separable, weighted_mean


def _vote(mosaic: Grid, site: Site) -> Plane:
    """Returns 1 for a horizontal edge, -1 for a vertical edge and 0 for a tie, by Hamilton and Adams's test."""
    across, down = (gradient(mosaic, site, axis) + curvature(mosaic, site, axis) for axis in (H, V))
    return (across < down).count() - (down < across).count()


def interpolate(mosaic: Grid, window: int, lead: float, guard: float) -> Rgb:
    """Interpolates the mosaic.

    A direction wins if it leads by more than the fraction `lead` of the window's votes, and otherwise all four sides
    are used.
    """
    votes = separable(mosaic.by_site(lambda site: _vote(mosaic, site)), box(window))
    needed = lead * window**2

    def weight(site: Site, step: Offset) -> Plane:
        m = mosaic.line(site, step)
        return 1 / (distance(m(2), m(0)) + distance(m(1), m(-1)) + guard)

    def green_at(site: Site) -> Plane:
        outvoted = [votes[site] > needed if step[0] else votes[site] < -needed for step in SIDES]
        weights = [select(lost, 0, weight(site, step)) for lost, step in zip(outvoted, SIDES, strict=True)]
        lines = (mosaic.line(site, step) for step in SIDES)
        return weighted_mean(weights, [m(1) + (m(0) - m(2)) * 0.5 for m in lines])

    green = green_from(mosaic, green_at)

    def difference(own: Site) -> Grid:
        def from_neighbours(known: Grid, site: Site, steps: tuple[Offset, ...]) -> Plane:
            return weighted_mean([weight(site, step) for step in steps], known.around(site, steps))

        known = measured_difference(mosaic, green, own)
        known = known.replacing({OPPOSITE[own]: from_neighbours(known, OPPOSITE[own], CORNERS)})
        return known.replacing({site: from_neighbours(known, site, SIDES) for site in GREENS})

    return with_differences(mosaic, green, difference)
