"""The methods that are made of filters and fits, from their formulas: full-size float64 arrays, masks and SciPy.

Each takes an RGGB mosaic with white at 1 and returns H x W x 3. Borders are mirrored. A step along columns is the
same step along the rows of the transposed mosaic, which is RGGB too.
"""

import numpy as np
from scipy import ndimage

MEAN, PREDICTOR = np.array([1, 0, 1]) / 2, np.array([-1, 2, 2, 2, -1]) / 4
LINEAR, CUBIC = np.array([1, 2, 1]) / 2, np.array([-1, 0, 9, 16, 9, 0, -1]) / 16
CROSS, CORNERS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / 4, np.outer(MEAN, MEAN)
LAPLACIAN = [-1, 0, 2, 0, -1]


def filtered(picture, taps):
    """One row of taps works along the rows."""
    return ndimage.correlate(picture * 1.0, np.atleast_2d(taps) * 1.0, mode="mirror")


def separable(picture, across, down=None):
    return filtered(filtered(picture, across).T, across if down is None else down).T


def box(picture, width, height):
    return separable(picture, np.ones(width), np.ones(height))


def masks(z):
    y, x = np.indices(z.shape)
    return [y % 2 + x % 2 == color for color in range(3)]


def both_axes(step, z):
    return step(z), step(z.T).T


def with_measured(z, channels):
    return np.dstack([np.where(mask, z, channel) for mask, channel in zip(masks(z), channels, strict=True)])


def constant_hue(z, guard=0.001):
    red, is_green, blue = masks(z)
    green = np.where(is_green, z, filtered(z, CROSS))
    hues = [separable(own * (z + guard) / (green + guard), LINEAR) for own in (red, blue)]
    return with_measured(z, [hues[0] * (green + guard) - guard, green, hues[1] * (green + guard) - guard])


def frequency(z):
    y, x = np.indices(z.shape)
    low = np.array([-1, 1, 6, 16, 27, 30, 27, 16, 6, 1, -1]) / 128
    narrow = np.array([2, 6, 10, 15, 20, 22, 20, 15, 10, 6, 2]) / 128
    wide = np.array([-3, -4, 3, 14, 32, 44, 32, 14, 3, -4, -3]) / 128
    taps = np.arange(-5, 6)
    bell, across = np.exp(-(taps**2) / 12.5), np.exp(-(taps[1:-1] ** 2) / 4.5)
    band = bell / bell.sum() * np.cos(0.75 * np.pi * taps)
    for wave in np.ones(11), (-1.0) ** taps:
        band -= bell / bell.sum() * wave * (band @ wave)
    c1 = separable(z * (-1.0) ** (x + y), low)
    c2_h, c2_v = both_axes(lambda z: separable(z * (-1.0) ** np.arange(z.shape[1]), narrow, wide), z)
    energy_h, energy_v = both_axes(lambda z: box(separable(z, band, across / across.sum()) ** 2, 5, 5), z)
    c2 = (energy_v * c2_h + energy_h * c2_v) / (energy_h + energy_v)
    luma = z - c1 * (-1.0) ** (x + y) - c2 * ((-1.0) ** x + (-1.0) ** y)
    return np.dstack([luma + c1 + 2 * c2, luma - c1, luma + c1 - 2 * c2])


def malvar(z):
    """With the four kernels as the paper prints them."""
    green = [[0, 0, -1, 0, 0], [0, 0, 2, 0, 0], [-1, 2, 4, 2, -1], [0, 0, 2, 0, 0], [0, 0, -1, 0, 0]]
    row = [[0, 0, 0.5, 0, 0], [0, -1, 0, -1, 0], [-1, 4, 5, 4, -1], [0, -1, 0, -1, 0], [0, 0, 0.5, 0, 0]]
    far = [[0, 0, -1.5, 0, 0], [0, 2, 0, 2, 0], [-1.5, 0, 6, 0, -1.5], [0, 2, 0, 2, 0], [0, 0, -1.5, 0, 0]]
    of_green, of_row, of_column, opposite = (filtered(z, k) / 8 for k in (green, row, np.transpose(row), far))
    is_green, red_row = masks(z)[1], np.indices(z.shape)[0] % 2 == 0
    red, blue = (np.where(is_green, np.where(rows, of_row, of_column), opposite) for rows in (red_row, ~red_row))
    return with_measured(z, [red, of_green, blue])


def menon(z):
    at_red, at_green, at_blue = masks(z)

    def variation(z):
        chroma = np.pad(z - filtered(z, PREDICTOR), 4, "reflect")
        step = np.abs(chroma - np.roll(chroma, -2, axis=1))
        pairs = [[1, 0, 1, 0, 0], [0, 1, 0, 0, 0], [3, 0, 3, 0, 0], [0, 1, 0, 0, 0], [1, 0, 1, 0, 0]]
        return filtered(step, pairs)[4:-4, 4:-4]

    def directed(picture, taps):
        return np.where(np.less_equal(*both_axes(variation, z)), *both_axes(lambda z: filtered(z, taps), picture))

    def at_greens(color, own):
        return np.where(at_green, z + separable(own * (z - green), LINEAR), color)

    green = np.where(at_green, z, directed(z, PREDICTOR))
    red, blue = at_greens(z, at_red), at_greens(z, at_blue)
    gap = directed(red - blue, MEAN)
    red, blue = np.where(at_blue, z + gap, red), np.where(at_red, z - gap, blue)
    third = np.ones(3) / 3
    green = np.select([at_red, at_blue], [z - directed(color - green, third) for color in (red, blue)], z)
    red, blue = at_greens(red, at_red), at_greens(blue, at_blue)
    gap = directed(red - blue, third)
    return np.dstack([np.where(at_blue, z + gap, red), green, np.where(at_red, z - gap, blue)])


def dlmmse(z):
    def estimate_and_error(z):
        noisy = (filtered(z, PREDICTOR) - z) * np.where(masks(z)[1], -1, 1)
        smooth = filtered(noisy, np.array([4, 9, 15, 23, 26, 23, 15, 9, 4]) / 128)
        signal = ndimage.generic_filter(smooth, lambda nine: nine.var(ddof=1), (1, 9), mode="mirror")
        noise = box((smooth - noisy) ** 2, 9, 1) / 9 + 0.1
        return smooth + signal / (signal + noise) * (noisy - smooth), signal * noise / (signal + noise) + 0.1

    z = z * 255
    (across, error_across), (down, error_down) = estimate_and_error(z), (each.T for each in estimate_and_error(z.T))
    red, is_green, blue = masks(z)
    green = np.where(is_green, z, z + (error_down * across + error_across * down) / (error_across + error_down))

    def color(own):
        difference = own * (green - z)
        difference += filtered(difference, CORNERS)
        return green - difference - filtered(difference, CROSS)

    return np.dstack([color(red), green, color(blue)]) / 255


def window_mean(values, sites, window):
    return box(values * sites, *window) / np.maximum(box(sites, *window), 1)


def plain_slope(guide, target, sites, window, least=0, added=0):
    def local(values):
        return window_mean(values, sites, window)

    variance = np.maximum(local(guide**2) - local(guide) ** 2, least) + added
    return (local(guide * target) - local(guide) * local(target)) / variance


def laplacian_slope(guide, target, sites, window, added, both=False):
    guide, target = (filtered(each, LAPLACIAN) + both * filtered(each.T, LAPLACIAN).T for each in (guide, target))
    return window_mean(guide * target, sites, window) / (window_mean(guide**2, sites, window) + added)


def guided(guide, target, sites, window, slope, weight_of=None, centres=True):
    """The windows' lines, averaged over those windows whose centres are marked."""

    def local(values):
        return window_mean(values, sites, window)

    a, b = slope, local(target) - slope * local(guide)
    squares = local(target**2) + a**2 * local(guide**2) + b**2
    misfit = squares + 2 * (a * b * local(guide) - a * local(guide * target) - b * local(target))
    weight = (weight_of(misfit) if weight_of else np.ones_like(a)) * centres
    return (box(a * weight, *window) * guide + box(b * weight, *window)) / np.maximum(box(weight, *window), 1e-300)


def rows_filled(z):
    is_green = masks(z)[1]
    return np.where(is_green, z, filtered(z, MEAN)), np.where(is_green, filtered(z, MEAN), z)


def with_residuals(z, tentative, sites):
    return tentative + filtered((z - tentative) * sites, LINEAR)


def residual_interpolation(z, row_fit, color_fit, one_sided, window):
    def difference(z):
        green, other = rows_filled(z)
        red, is_green, blue = masks(z)
        y = np.indices(z.shape)[0]
        result = np.zeros_like(z)
        for rows, own in (y % 2 == 0, red), (y % 2 == 1, blue):
            greens = rows & is_green
            pair = with_residuals(z, row_fit(other, z, greens), greens), with_residuals(z, row_fit(green, z, own), own)
            result += rows * np.subtract(*pair)
        return result

    def sums(z):
        d, reach = difference(z), window // 2
        change = box(np.abs(filtered(d, [-1, 0, 1])), window, window)
        weights = [filtered(change, np.eye(window)[end]) ** -2 for end in (2 * reach, 0)]
        right = np.concatenate([np.zeros(len(one_sided) - 1), one_sided]) / np.sum(one_sided)
        return np.dstack([weights[0] * filtered(d, right) + weights[1] * filtered(d, right[::-1]), sum(weights)])

    red, is_green, blue = masks(z)
    weighted, weight = np.moveaxis(sums(z) + sums(z.T).swapaxes(0, 1), 2, 0)
    green = np.where(is_green, z, z + weighted / weight)
    tentatives = [(color_fit(green, z, own), own) for own in (red, blue)]
    red, blue = (each + separable((z - each) * own, LINEAR) for each, own in tentatives)
    return np.dstack([red, green, blue])


def ri(z):
    def fit(window):
        return lambda *pair: guided(*pair, window, plain_slope(*pair, window, least=0.65))

    return residual_interpolation(z * 255, fit((11, 1)), fit((11, 11)), np.exp(-(np.arange(5) ** 2) / 2), 5) / 255


def mlri(z, weighted=True):
    def fit(window, both):
        weight_of = (lambda misfit: 1 / np.maximum(misfit, 1e-6)) if weighted else None
        return lambda *pair: guided(*pair, window, laplacian_slope(*pair, window, 1e-9, both), weight_of)

    return residual_interpolation(z, fit((7, 7), False), fit((11, 11), True), [56, 35, 8, 1], 3)


def ari(z, iterations=11):
    def by_misfit(misfit):
        return 1 / np.sqrt(np.maximum(misfit, 1e-6))

    def chain(z, laplacian):
        green, other = rows_filled(z)
        is_green, red_row = masks(z)[1], np.indices(z.shape)[0] % 2 == 0
        bell = np.exp(-(np.arange(-2, 3) ** 2) / 8)
        best, least = green, np.full(z.shape, np.inf)

        def fit(guide, target, measured, window):
            result = 0
            for rows in red_row, ~red_row:
                if laplacian:
                    slope = laplacian_slope(guide, target, rows & measured, window, 1e-10)
                else:
                    slope = plain_slope(guide, target, rows, window, added=1e-10)
                result += rows * guided(guide, target, rows, window, slope, by_misfit, rows)
            return result

        for k in range(iterations):
            window = (9 + 2 * k, 1 + 2 * k) if laplacian else (5 + 2 * k, 3 + 2 * k)
            new_green, new_other = fit(other, green, is_green, window), fit(green, other, ~is_green, window)
            changes = green - new_green, other - new_other
            size, roughness = sum(map(np.abs, changes)), sum(np.abs(filtered(each, [-1, 0, 1])) for each in changes)
            cost = separable(size, bell / bell.sum()) ** 2 * separable(roughness, bell / bell.sum())
            green, other = with_residuals(z, new_green, is_green), with_residuals(z, new_other, ~is_green)
            best, least = np.where(cost < least, green, best), np.minimum(cost, least)
        return best, 1 / (least + 1e-10)

    z = z * 255
    chains = [chain(z, laplacian) for laplacian in (False, True)]
    chains += [[each.T for each in chain(z.T, laplacian)] for laplacian in (False, True)]
    green = sum(best * weight for best, weight in chains) / sum(weight for _, weight in chains)

    def color(own):
        tentative = guided(green, z, own, (11, 11), laplacian_slope(green, z, own, (11, 11), 1e-10, True), by_misfit)
        return tentative + separable((z - tentative) * own, CUBIC)

    return np.dstack([color(masks(z)[0]), green, color(masks(z)[2])]) / 255
