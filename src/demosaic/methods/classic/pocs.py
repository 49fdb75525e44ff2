"""AH-POCS, the baseline in Appia's thesis. It projects green once, and cancels aliases only in the diamond band."""

from demosaic.methods.shared.differences import green_from, measured_difference, update_green, with_differences
from demosaic.methods.shared.directional import curvature, gradient, predict
from demosaic.planes import GREENS, Grid, H, Plane, Rgb, Site, V, select
from demosaic.planes.filters import CUBIC, HALF_BAND, kernel, separable

HIGH_PASS = kernel([1, 0, -9, 16, -9, 0, 1], 32)


def interpolate(mosaic: Grid) -> Rgb:
    def green_at(site: Site) -> Plane:
        cost_h, cost_v = (2 * gradient(mosaic, site, step) + curvature(mosaic, site, step) for step in (H, V))
        return select(cost_h < cost_v, predict(mosaic, site, H), predict(mosaic, site, V))

    green = update_green(mosaic, green_from(mosaic, green_at), HALF_BAND)

    # Green detail outside the diamond-shaped band that green's samples can hold is subtracted from red and blue again.
    outside_diamond = separable(green, HIGH_PASS, sites=GREENS)

    def difference(own: Site) -> Grid:
        filled = separable(measured_difference(mosaic, green, own), CUBIC)
        return filled.replacing({site: filled[site] - 2 * outside_diamond[site] for site in GREENS})

    return with_differences(mosaic, green, difference)
