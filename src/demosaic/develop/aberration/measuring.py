"""Measures how far red and blue lie from green, on patches spread over the frame.

In a small window, a colour's detail is green's times some factor, moved along the radius. Each window gives that shift,
and how certain it is. A curve over the radius is fitted to them all, with little weight on those that disagree, such as
edges between two colours. Coarse detail finds large shifts, and finer detail then makes them exact.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.aberration.model import Aberration, Magnification, corner_radius, from_centre
from demosaic.develop.clipping import Clipping
from demosaic.develop.noise import Noise
from demosaic.develop.signal import Gains, Signal
from demosaic.develop.white_balance import WhiteBalance
from demosaic.engine.blas import one_blas_thread
from demosaic.engine.tiles import ordered_map

PATCH, MARGIN, MOST_PATCHES, PATCHES_AT_ONCE = 48, 12, 300, 90
SIDE = PATCH + 2 * MARGIN
# Each round blurs by a Gaussian with this standard deviation, and then samples at this spacing in pixels.
ROUNDS = (4.0, 4), (2.5, 3), (1.8, 2)
WINDOW = 4
# The Gaussians come from a table, which has this many steps to a pixel.
FRACTIONS = 256
# No single window is trusted to less than this many pixels.
BEST_WINDOW = 0.05
# The curve's cubic term is expected to be about this share of the whole shift.
USUAL_CUBIC = 0.5
# A result counts if it is CERTAINTY times its own error, and its largest shift in pixels lies between these two.
CERTAINTY, SMALLEST_SHIFT, LARGEST_SHIFT = 6, 0.3, 12
FEWEST_PATCHES = 4
# A window counts only if its slopes hold this many times the power that noise would give them.
LEAST_DETAIL = 4
# A window must also hold an edge, since moving a smooth glow looks the same as changing its colour. This is the least
# power of the change of its slopes over the blur's standard deviation, as a share of their own power.
LEAST_SHARPNESS = 0.15


class _Patches(NamedTuple):
    """N squares of the mosaic, with how far each row and column is from the frame's centre.

    `sites` is 3 cells, with 1 where a colour is measured. `light` is N x 3 squares, with that colour's samples or 0.
    """

    sites: NDArray
    light: NDArray
    down: NDArray
    across: NDArray
    noise_variance: NDArray


class _Windows(NamedTuple):
    """The windows of all patches: each one's radius (1 at the corners), remaining shift in pixels, and its variance."""

    radius: NDArray
    shift: NDArray
    variance: NDArray


def _patches(
    read: Callable[[Region], NDArray], area: Region, pattern: Pattern, shot: float, at_black: float
) -> list[_Patches]:
    """Cuts batches of patches from all over the area. Green's noise has the variance `shot` x light + `at_black`."""
    step = max(PATCH, (area.height * area.width / MOST_PATCHES) ** 0.5)
    # All patches start at the same site of the pattern.
    tops, lefts = (
        first + np.linspace(0, length - SIDE, int((length - SIDE) / step + 1.5)).astype(int) // period * period
        for first, length, period in zip(area[:2], area[2:], pattern.period, strict=True)
    )
    bands = (read(Region(top, area.left, SIDE, area.width))[..., 0] for top in tops.tolist())
    light = np.concatenate([sliding_window_view(band, (SIDE, SIDE))[0, lefts - area.left] for band in bands])
    rows, columns = (corners.reshape(-1, 1) + np.arange(SIDE) for corners in np.meshgrid(tops, lefts, indexing="ij"))
    sites = np.equal.outer(range(3), pattern.shifted(area.top, area.left).colors).astype(np.float32)
    masks = _phases(sites.shape[1]) @ sites @ _phases(sites.shape[2]).T
    every = light[:, None] * masks, *from_centre(area, rows, columns), shot * light.mean(axis=(1, 2)).clip(0) + at_black
    starts = range(0, len(light), PATCHES_AT_ONCE)
    return [_Patches(sites, *(each[start : start + PATCHES_AT_ONCE] for each in every)) for start in starts]


@cache
def _gaussian_table(deviation: float) -> NDArray:
    """Returns SIDE weights for each fraction of a pixel, and for each whole centre from 2 x SIDE down to -SIDE."""
    distances = np.arange(-2 * SIDE, 2 * SIDE) - np.arange(FRACTIONS)[:, None] / FRACTIONS
    # Tiny weights would be subnormal floats in the products, which are very slow.
    weights = np.exp(-np.minimum((distances / deviation) ** 2 / 2, 25).astype(np.float32))
    return sliding_window_view(weights, SIDE, axis=1)


def _gaussians(centres: NDArray, deviation: float) -> NDArray:
    """Returns N x M x SIDE weights for N x M centres."""
    whole, fraction = np.divmod(np.rint(centres.clip(-SIDE, 2 * SIDE) * FRACTIONS).astype(int), FRACTIONS)
    return _gaussian_table(deviation)[fraction, 2 * SIDE - whole]


@cache
def _phases(period: int) -> NDArray:
    """Returns the matrix that sums SIDE weights by their place in a cell."""
    return np.eye(period, dtype=np.float32)[np.arange(SIDE) % period]


def _detail(patches: _Patches, channel: int, rows: NDArray, columns: NDArray, deviation: float) -> NDArray:
    """Returns the slopes of one colour's blurred samples at these positions, as patches x windows x values."""
    down, across, sites = _gaussians(rows, deviation), _gaussians(columns, deviation), patches.sites[channel]
    weights = down @ _phases(sites.shape[0]) @ sites @ (across @ _phases(sites.shape[1])).swapaxes(1, 2)
    blurred = down @ patches.light[:, channel] @ across.swapaxes(1, 2) / weights
    slopes = np.stack([np.diff(blurred[:, :, 1:], axis=1), np.diff(blurred[:, 1:], axis=2)], axis=-1)
    count = slopes.shape[1] // WINDOW
    return slopes.reshape(-1, count, WINDOW, count, WINDOW * 2).swapaxes(2, 3).reshape(len(slopes), count**2, -1)


def _windows(
    so_far: dict[int, Magnification], unit: float, blur: tuple[float, int], patches: _Patches
) -> list[_Windows]:
    """Returns the windows of each channel in `so_far`, which has the magnifications that earlier rounds have found."""
    deviation, stride = blur
    places = np.arange(MARGIN, MARGIN + PATCH + 1, stride)
    down, across = patches.down[:, places], patches.across[:, places]
    radius = np.hypot(down.mean(axis=1), across.mean(axis=1))[:, None].clip(PATCH)

    @cache
    def green_moved_by(found: Magnification, pixels: float) -> NDArray:
        share = found.share((radius / unit) ** 2) + pixels / radius
        return _detail(patches, 1, places - down * share, places - across * share, deviation)

    def of_channel(channel: int, found: Magnification) -> _Windows:
        color = _detail(patches, channel, places[None], places[None], deviation)
        outer, inner = green_moved_by(found, 0.25), green_moved_by(found, -0.25)
        return _Windows(radius / unit, *_shifts(color, (outer + inner) / 2, (outer - inner) * 2, patches, blur))

    return [of_channel(*each) for each in so_far.items()]


def _shifts(
    color: NDArray, green: NDArray, change: NDArray, patches: _Patches, blur: tuple[float, int]
) -> tuple[NDArray, NDArray]:
    """Returns each window's shift and its variance. `change` is how green's slopes change when it moves by a pixel."""
    deviation, stride = blur

    def dot(first: NDArray, second: NDArray) -> NDArray:
        return np.einsum("pwv,pwv->pw", first, second).astype(np.float64)

    # This solves colour = factor * (green + shift * change) by least squares.
    gg, gc, cc, xg, xc = (
        dot(green, green),
        dot(green, change),
        dot(change, change),
        dot(color, green),
        dot(color, change),
    )
    with np.errstate(all="ignore"):
        determinant = gg * cc - gc**2
        factor, product = (xg * cc - xc * gc) / determinant, (xc * gg - xg * gc) / determinant
        unexplained = np.abs(dot(color, color) - factor * xg - product * xc) + 1e-9
        shift, variance = product / factor, unexplained * gg / determinant / factor**2
        usable = (factor > 0.2) & (factor < 5) & (determinant > 0) & (np.abs(shift) < 2 * deviation)
    # This is the power that noise alone gives the slopes of half the samples, after this blur.
    of_noise = patches.noise_variance[:, None] * green.shape[2] * stride**2 / (4 * np.pi * deviation**4)
    usable &= (gg > LEAST_DETAIL * of_noise) & (determinant * deviation**2 > LEAST_SHARPNESS * gg**2)
    return np.where(usable, shift, 0), np.where(usable, variance, np.inf)


def _fitted(windows: _Windows, so_far: Magnification, unit: float) -> tuple[Magnification, float]:
    """Returns the aberration that the windows agree on, and the ratio of its shift to that shift's error."""
    radius = windows.radius[:, 0]
    shifts = windows.shift + so_far.share(windows.radius**2) * windows.radius * unit
    # The two terms are a plain change of size, and a cubic term that leaves the shift at a typical radius as it is.
    terms = np.column_stack([radius, radius * (radius**2 - 0.5)])
    expected, variance = shifts - windows.shift, windows.variance / WINDOW + BEST_WINDOW**2
    for tolerance in (30, 10, 3, 3, 3, 3):
        weights = 1 / (variance + (shifts - expected) ** 2 / tolerance)
        by_patch = weights.sum(axis=1)
        if (by_patch > 0).sum() < FEWEST_PATCHES:
            return Magnification(), 0
        normal = (terms.T * by_patch) @ terms
        inverse = np.linalg.pinv(normal)
        pair = inverse @ terms.T @ (weights * shifts).sum(axis=1)
        # Neighbouring windows err alike, so the error is judged from how whole patches scatter.
        pulls = terms * (weights * (shifts - (terms @ pair)[:, None])).sum(axis=1, keepdims=True)
        errors = inverse @ pulls.T @ pulls @ inverse + 1e-12
        believed = (USUAL_CUBIC * pair[0]) ** 2 + 0.01
        cubic = pair[1] * max(1 - 4 * errors[1, 1] / (pair[1] ** 2 + 1e-12), 0) * believed / (believed + errors[1, 1])
        size = pair[0] + (pair[1] - cubic) * normal[0, 1] / normal[0, 0]
        expected = (terms @ (size, cubic))[:, None]
    certainty = np.sqrt((by_patch @ expected[:, 0] ** 2) / np.sum(normal * errors))
    return Magnification(*(float(1 / (1 - (size + cubic * side) / unit)) for side in (-0.5, 0.5))), float(certainty)


def _measured(batches: list[_Patches], area: Region, threads: int) -> Aberration:
    found, unit, certainties = dict.fromkeys((0, 2), Magnification()), corner_radius(area), {}
    for blur in ROUNDS:
        by_batch = list(ordered_map(partial(_windows, found, unit, blur), batches, threads))
        for channel, parts in zip(list(found), zip(*by_batch, strict=True), strict=True):
            windows = _Windows(*map(np.concatenate, zip(*parts, strict=True)))
            better, certainties[channel] = _fitted(windows, found[channel], unit)
            if not better.largest_shift(area) < LARGEST_SHIFT:
                del found[channel]
            elif certainties[channel] > CERTAINTY / 2:
                found[channel] = better

    def is_clear(channel: int) -> bool:
        return (
            channel in found
            and certainties[channel] > CERTAINTY
            and found[channel].largest_shift(area) > SMALLEST_SHIFT
        )

    return Aberration(*(found[channel] if is_clear(channel) else Magnification() for channel in (0, 2)))


def measure(signal: Signal, noise: Noise, gains: tuple[float, ...]) -> Aberration:
    """Measures a mosaic that `gains` would balance. An uncertain result counts as no aberration."""
    area = signal.frame.area
    if min(area.height, area.width) < SIDE:
        return Aberration()
    signal = signal.then(WhiteBalance(Gains(gains, gains)))
    if not signal.is_float:
        # The edge of a saturated area lies in the same place in all channels only if they clip at one level.
        signal = signal.then(Clipping(-math.inf, 1.0))
    batches = _patches(signal.reader(), area, signal.pattern, gains[1] * noise.shot[1], gains[1] ** 2 * noise.read[1])
    with one_blas_thread(True):
        return _measured(batches, area, signal.threads)
