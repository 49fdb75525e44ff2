"""Chang and Tan's enhanced ECI, which takes weighted means of colour differences and then refines them once."""

from functools import cache

from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.planes import (
    CORNERS,
    GREENS,
    OPPOSITE,
    SIDES,
    Grid,
    Offset,
    Plane,
    Rgb,
    Site,
    distance,
    mean,
)
from demosaic.planes.filters import weighted_mean


def interpolate(mosaic: Grid) -> Rgb:
    @cache
    def weight(site: Site, step: Offset) -> Plane:
        m = mosaic.line(site, step)
        return 1 / (distance(m(2), m(0)) + distance(m(1), m(-1)) + 1 / 255)

    def from_neighbours(difference: Grid, site: Site, steps: tuple[Offset, ...] = SIDES) -> Plane:
        return weighted_mean([weight(site, step) for step in steps], difference.around(site, steps))

    def first_green(site: Site) -> Plane:
        lines = (mosaic.line(site, step) for step in SIDES)
        differences = [mean([m(0), m(2)]) - m(1) for m in lines]
        return mosaic[site] - weighted_mean([weight(site, step) for step in SIDES], differences)

    def filled(green: Grid, own: Site, earlier: Grid | None = None) -> Grid:
        """Returns the colour difference of red or blue at every site.

        The opposite site uses its diagonal neighbours in the first pass, and its side neighbours from the `earlier`
        pass in the second.
        """
        difference, site = measured_difference(mosaic, green, own), OPPOSITE[own]
        difference[site] = from_neighbours(earlier, site) if earlier else from_neighbours(difference, site, CORNERS)
        return difference.replacing({site: from_neighbours(difference, site) for site in GREENS})

    green = green_from(mosaic, first_green)
    first = {own: filled(green, own) for own in OPPOSITE}
    refined = green_from(mosaic, lambda site: mosaic[site] - from_neighbours(first[site], site))
    return with_differences(mosaic, refined, lambda own: filled(refined, own, first[own]))
