"""Hamilton and Adams's adaptive colour plane interpolation (ACPI)."""

from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import average, by_lower_cost, curvature, gradient, predict
from demosaic.planes import GREENS, OPPOSITE, Grid, H, Plane, Rgb, Site, V
from demosaic.planes.filters import LINEAR, separable

FALLING, RISING = (1, 1), (1, -1)


def interpolate(mosaic: Grid) -> Rgb:
    def green_at(site: Site) -> Plane:
        cost_h, cost_v = (gradient(mosaic, site, step) + curvature(mosaic, site, step) for step in (H, V))
        return by_lower_cost(cost_h, cost_v, predict(mosaic, site, H), predict(mosaic, site, V))

    green = green_from(mosaic, green_at)

    def difference(own: Site) -> Grid:
        known, site = measured_difference(mosaic, green, own), OPPOSITE[own]
        falling, rising = (gradient(mosaic, site, step) + curvature(green, site, step, 1) for step in (FALLING, RISING))
        diagonal = by_lower_cost(falling, rising, average(known, site, FALLING), average(known, site, RISING))
        return separable(known, LINEAR, sites=GREENS).replacing({site: diagonal})

    return with_differences(mosaic, green, difference)
