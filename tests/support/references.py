"""The methods pixel by pixel, from their formulas. A picture is a function of y and x, and the mosaic is RGGB."""

from functools import cache
from statistics import fmean, median, pvariance

import numpy as np
from skimage.color import rgb2lab

H, V = (0, 1), (1, 0)
SIDES, CORNERS = [(0, -1), (0, 1), (-1, 0), (1, 0)], [(-1, -1), (1, 1), (-1, 1), (1, -1)]
MEAN, PREDICTOR = np.array([1, 0, 1]) / 2, np.array([-1, 2, 2, 2, -1]) / 4
LINEAR, CUBIC = np.array([1, 2, 1]) / 2, np.array([-1, 0, 9, 16, 9, 0, -1]) / 16


def mirrored(mosaic, reach=40):
    padded = np.pad(mosaic.astype(np.float64), reach, "reflect")
    return lambda y, x: padded[y + reach, x + reach]


def drawn(channels, shape):
    return np.array([[[channel(y, x) for channel in channels] for x in range(shape[1])] for y in range(shape[0])])


def color(y, x):
    return y % 2 + x % 2


def line(picture, y, x, step):
    return lambda k: picture(y + k * step[0], x + k * step[1])


def along(picture, y, x, step, taps):
    return sum(tap * line(picture, y, x, step)(k) for k, tap in enumerate(taps, -(len(taps) // 2)) if tap)


def both_ways(picture, y, x, taps, stride=1):
    return along(lambda y, x: along(picture, y, x, (0, stride), taps), y, x, (stride, 0), taps)


def gradient(picture, y, x, step):
    return abs(along(picture, y, x, step, [1, 0, -1]))


def curvature(picture, y, x, step):
    return abs(along(picture, y, x, step, [1, 0, -2, 0, 1]))


def by_cost(costs, values, margin=0):
    return fmean(values) if abs(costs[0] - costs[1]) <= margin else values[int(costs[1] < costs[0])]


def green_with(m, estimate):
    return cache(lambda y, x: m(y, x) if color(y, x) == 1 else estimate(y, x))


def known_difference(m, green, own):
    return lambda y, x: m(y, x) - green(y, x) if color(y, x) == own else 0.0


def plus_differences(m, green, difference_of):
    def channel(own):
        difference = difference_of(own)
        return cache(lambda y, x: m(y, x) if color(y, x) == own else green(y, x) + difference(y, x))

    return channel(0), green, channel(2)


def filled(m, green, taps=LINEAR):
    return plus_differences(m, green, lambda own: lambda y, x: both_ways(known_difference(m, green, own), y, x, taps))


def updated(m, green, taps):
    return green_with(m, lambda y, x: m(y, x) - both_ways(lambda y, x: m(y, x) - green(y, x), y, x, taps, 2))


def directed_green(m, cost, taps, margin=0):
    def estimate(y, x):
        return by_cost(
            [cost(m, y, x, step) for step in (H, V)], [along(m, y, x, step, taps) for step in (H, V)], margin
        )

    return green_with(m, estimate)


def edge_directed(m):
    return filled(m, directed_green(m, gradient, MEAN))


def laroche_prescott(m):
    return filled(m, directed_green(m, curvature, MEAN))


def hamilton_adams(m):
    green = directed_green(m, lambda *at: gradient(*at) + curvature(*at), PREDICTOR)

    def difference(own):
        known = known_difference(m, green, own)

        def at(y, x):
            if color(y, x) == 1:
                return both_ways(known, y, x, LINEAR)
            diagonals = (1, 1), (1, -1)
            costs = [gradient(m, y, x, step) + abs(along(green, y, x, step, [1, -2, 1])) for step in diagonals]
            return by_cost(costs, [along(known, y, x, step, MEAN) for step in diagonals])

        return at

    return plus_differences(m, green, difference)


def after_median(m, rgb):
    def local(channel):
        window = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
        return cache(lambda y, x: median(rgb[channel](y + i, x + j) - rgb[1](y + i, x + j) for i, j in window))

    medians = {0: local(0), 2: local(2)}
    return plus_differences(m, green_with(m, lambda y, x: m(y, x) - medians[color(y, x)](y, x)), medians.get)


def in_yuv(red, green, blue):
    return (red + 2 * green + blue) / 4, red - green, blue - green


def in_lab(*rgb):
    return rgb2lab(np.array(rgb))


def homogeneity(m, taps, space):
    """The two candidates, and by how much the vertical one leads."""
    candidates = [filled(m, green_with(m, lambda y, x, step=step: along(m, y, x, step, taps))) for step in (H, V)]
    pixel = cache(lambda which, y, x: np.array(space(*(channel(y, x) for channel in candidates[which]))))

    @cache
    def lead(y, x):
        gaps = np.array([[pixel(which, y + i, x + j) - pixel(which, y, x) for i, j in SIDES] for which in (0, 1)])
        within = np.ones((2, 4), bool)
        for distances in (np.abs(gaps[..., 0]), np.hypot(gaps[..., 1], gaps[..., 2])):
            within &= distances <= min(distances[0, :2].max(), distances[1, 2:].max())
        return int(within[1].sum()) - int(within[0].sum())

    return candidates, lambda y, x: both_ways(lead, y, x, [1, 1, 1])


def ahd(m):
    candidates, lead = homogeneity(m, PREDICTOR, in_lab)
    return [lambda y, x, channel=channel: candidates[lead(y, x) > 0][channel](y, x) for channel in range(3)]


def alias_cancel(m):
    candidates, lead = homogeneity(m, PREDICTOR, in_yuv)
    green = green_with(m, lambda y, x: by_cost((lead(y, x), 0), [each[1](y, x) for each in candidates]))
    return filled(m, updated(m, green, np.array([1, 4, 1]) / 6), CUBIC)


def alias_cancel_thesis(m):
    candidates, lead = homogeneity(m, MEAN, in_lab)
    return filled(m, updated(m, green_with(m, lambda y, x: candidates[lead(y, x) > 0][1](y, x)), CUBIC / 2), CUBIC)


def pocs(m):
    green = updated(m, directed_green(m, lambda *at: 2 * gradient(*at) + curvature(*at), PREDICTOR), CUBIC / 2)
    high_pass = np.array([1, 0, -9, 16, -9, 0, 1]) / 32

    def difference(own):
        known = known_difference(m, green, own)
        return lambda y, x: both_ways(known, y, x, CUBIC) - 2 * (color(y, x) == 1) * both_ways(green, y, x, high_pass)

    return plus_differences(m, green, difference)


def directional_variance(m, delta=0.004, refine=True):
    def cost(_, y, x, step):
        def own_color(y, x):
            return pvariance(map(line(m, y, x, step), (-2, 0, 2)))

        return pvariance(map(line(m, y, x, step), (-3, -1, 1, 3))) + along(own_color, y, x, step[::-1], [1, 1, 1])

    green = directed_green(m, cost, PREDICTOR, delta)

    def difference(own):
        known = known_difference(m, green, own)

        def at(y, x):
            if color(y, x) == 1:
                towards, across = (H, V) if color(y, x + 1) == own else (V, H)
                if cost(m, y, x, across) + delta < cost(m, y, x, towards):
                    return along(lambda y, x: along(known, y, x, towards, MEAN), y, x, across, [1, 0, 1, 0, 1]) / 3
            return both_ways(known, y, x, LINEAR)

        return at

    if not refine:
        return plus_differences(m, green, difference)
    cross = {(k * i, k * j) for i, j in SIDES for k in range(3)}
    return filled(
        m, green_with(m, lambda y, x: m(y, x) - median(difference(color(y, x))(y + i, x + j) for i, j in cross))
    )


def eeci(m):
    def weighted(y, x, steps, value):
        weights = [1 / (1 / 255 + abs(m(y + 2 * i, x + 2 * j) - m(y, x)) + gradient(m, y, x, (i, j))) for i, j in steps]
        return fmean([value(step) for step in steps], weights)

    def around(picture, y, x, steps=SIDES):
        return weighted(y, x, steps, lambda step: line(picture, y, x, step)(1))

    def differences(green, own, opposite):
        @cache
        def at(y, x):
            if color(y, x) == own:
                return m(y, x) - green(y, x)
            return around(at, y, x) if color(y, x) == 1 else opposite(at, y, x)

        return at

    def first_green(y, x):
        return m(y, x) - weighted(y, x, SIDES, lambda step: along(m, y, x, step, [0, 0, 0.5, -1, 0.5]))

    green = green_with(m, first_green)
    first = {own: differences(green, own, lambda at, y, x: around(at, y, x, CORNERS)) for own in (0, 2)}
    refined = green_with(m, lambda y, x: m(y, x) - around(first[color(y, x)], y, x))
    return plus_differences(m, refined, lambda own: differences(refined, own, lambda _, y, x: around(first[own], y, x)))


def taylor(m):
    def weighted_median(y, x, steps, estimates):
        second_is_edge = gradient(m, y, x, steps[2]) < gradient(m, y, x, steps[0])
        return median(estimates + (estimates[2:] if second_is_edge else estimates[:2]))

    def one_sided(at):
        return at(1) + 0.75 * (at(0) - at(2)) - 0.25 * (at(1) - at(3))

    green = green_with(m, lambda y, x: weighted_median(y, x, SIDES, [one_sided(line(m, y, x, s)) for s in SIDES]))

    def difference(own):
        @cache
        def at(y, x):
            if color(y, x) == own:
                return m(y, x) - green(y, x)
            steps = SIDES if color(y, x) == 1 else CORNERS
            return weighted_median(y, x, steps, [at(y + i, x + j) for i, j in steps])

        return at

    return plus_differences(m, green, difference)


def spline_green(m, window=7):
    spline = np.array([1, -8, 23, 16, 23, -8, 1]) / 48
    vertical = cache(lambda y, x: int(gradient(m, y, x, V) < gradient(m, y, x, H)))
    return green_with(
        m, lambda y, x: along(m, y, x, V if both_ways(vertical, y, x, [1] * window) > window**2 / 2 else H, spline)
    )


def color_difference(m):
    def smoother(estimate, y, x):
        def variation(step):
            at = line(lambda y, x: estimate(y, x, step), y, x, step)
            return abs(at(0) - at(2)) + abs(at(0) - at(-2))

        return estimate(y, x, V if variation(V) < variation(H) else H)

    green = green_with(m, lambda y, x: m(y, x) - smoother(lambda y, x, s: m(y, x) - along(m, y, x, s, PREDICTOR), y, x))

    def difference(own):
        def at(y, x):
            if color(y, x) == 1:
                return smoother(lambda y, x, step: along(at, y, x, step, MEAN), y, x)
            return both_ways(known_difference(m, green, own), y, x, LINEAR)

        return at

    return plus_differences(m, green, difference)


def gbtf(m):
    @cache
    def directional(y, x, step):
        return (m(y, x) - along(m, y, x, step, PREDICTOR)) * (-1 if color(y, x) == 1 else 1)

    def green_at(y, x):
        weights, estimates = [], []
        for i, j in SIDES:
            axis = abs(i), abs(j)

            def change(y, x, axis=axis):
                return gradient(lambda y, x: directional(y, x, axis), y, x, axis)

            weights.append(both_ways(change, y + 2 * i, x + 2 * j, [1] * 5) ** -2)
            estimates.append(fmean(directional(y + k * i, x + k * j, axis) for k in range(4)))
        return m(y, x) - fmean(estimates, weights)

    green = green_with(m, green_at)

    def difference(own):
        @cache
        def at(y, x):
            if color(y, x) == own:
                return m(y, x) - green(y, x)
            if color(y, x) == 1:
                return fmean(at(y + i, x + j) for i, j in SIDES)
            return sum(10 * at(y + i, x + j) - at(y + 3 * i, x + j) - at(y + i, x + 3 * j) for i, j in CORNERS) / 32

        return at

    return plus_differences(m, green, difference)


def voting(m, window, lead, guard):
    @cache
    def vote(y, x):
        across, down = (gradient(m, y, x, step) + curvature(m, y, x, step) for step in (H, V))
        return int(across < down) - int(down < across)

    def weighted(y, x, steps, value):
        weights = [1 / (guard + abs(m(y + 2 * i, x + 2 * j) - m(y, x)) + gradient(m, y, x, (i, j))) for i, j in steps]
        return fmean([value(step) for step in steps], weights)

    def green_at(y, x):
        share = both_ways(vote, y, x, [1] * window) / window**2
        sides = SIDES[:2] if share > lead else SIDES[2:] if share < -lead else SIDES
        return weighted(y, x, sides, lambda step: along(m, y, x, step, [0, 0, 0.5, 1, -0.5]))

    green = green_with(m, green_at)

    def difference(own):
        @cache
        def at(y, x):
            if color(y, x) == own:
                return m(y, x) - green(y, x)
            return weighted(y, x, SIDES if color(y, x) == 1 else CORNERS, lambda step: line(at, y, x, step)(1))

        return at

    return plus_differences(m, green, difference)
