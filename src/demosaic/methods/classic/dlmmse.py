"""Zhang and Wu's directional linear minimum mean square-error estimation of the colour differences."""

from demosaic.methods.classic.gbtf import color_minus_green
from demosaic.methods.shared.differences import green_from, measured_difference, with_differences
from demosaic.methods.shared.directional import predict
from demosaic.planes import AXES, CORNERS, GREENS, OPPOSITE, SIDES, Grid, Offset, Plane, Rgb, Site, mean
from demosaic.planes.filters import along, box, convolve, kernel, weighted_mean

LOW_PASS = kernel([4, 9, 15, 23, 26, 23, 15, 9, 4], 128)
WINDOW = 9
# This is added to each variance to avoid division by zero. It is 0.1 on a scale where white is 255.
REGULARISER = 0.1 / 255**2


def _estimate(mosaic: Grid, site: Site, axis: Offset) -> tuple[Plane, Plane]:
    """Returns the denoised colour difference (red or blue minus green) along one axis, and its error variance."""
    noisy = color_minus_green(mosaic, mosaic.by_site(lambda each: predict(mosaic, each, axis)))
    smooth = along(noisy, axis, LOW_PASS)

    def summed(grid: Grid) -> Plane:
        return convolve(grid, site, axis, box(WINDOW))

    signal = ((summed(smooth * smooth) - summed(smooth).square() * (1 / WINDOW)) * (1 / (WINDOW - 1))).clip(0)
    noise = summed((smooth - noisy).each(Plane.square)) * (1 / WINDOW) + REGULARISER
    gain = signal / (signal + noise)
    return smooth[site] + gain * (noisy[site] - smooth[site]), gain * noise + REGULARISER


def interpolate(mosaic: Grid) -> Rgb:
    def green_at(site: Site) -> Plane:
        (across, error_across), (down, error_down) = (_estimate(mosaic, site, axis) for axis in AXES)
        return mosaic[site] - weighted_mean([error_down, error_across], [across, down])

    green = green_from(mosaic, green_at)

    def difference(own: Site) -> Grid:
        known = measured_difference(mosaic, green, own)
        known = known.replacing({OPPOSITE[own]: mean(known.around(OPPOSITE[own], CORNERS))})
        return known.replacing({site: mean(known.around(site, SIDES)) for site in GREENS})

    return with_differences(mosaic, green, difference)
