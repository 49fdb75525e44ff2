"""Measures how far red and blue lie from green, on patches spread over the frame.

In a small window, a colour's detail is green's times some factor, moved along the radius. Each window gives that shift,
and how certain it is. A curve over the radius is fitted to them all, with little weight on those that disagree, such as
edges between two colours. Coarse detail finds large shifts, and finer detail then makes them exact.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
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

PATCH, MARGIN, MOST_PATCHES, PATCHES_AT_ONCE = 48, 12, 300, 50
SIDE = PATCH + 2 * MARGIN
# Each round blurs by a Gaussian with this standard deviation, and then samples at this spacing in pixels.
ROUNDS = (4.0, 4), (2.5, 3), (1.8, 2)
WINDOW = 4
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

    `sites` is N x 3 squares, with 1 where a colour is measured and 0 elsewhere. `light` has the samples there.
    """

    light: NDArray
    sites: NDArray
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
    tops, lefts = (
        np.linspace(first, first + length - SIDE, int((length - SIDE) / step + 1.5)).astype(int)
        for first, length in ((area.top, area.height), (area.left, area.width))
    )
    light = []
    for top in tops.tolist():
        band = read(Region(top, area.left, SIDE, area.width))[..., 0]
        light += [band[:, left : left + SIDE].copy() for left in lefts - area.left]
    rows, columns = (corners.reshape(-1, 1) + np.arange(SIDE) for corners in np.meshgrid(tops, lefts, indexing="ij"))
    beyond = np.arange(SIDE + max(pattern.period))
    cells = np.equal.outer(range(3), pattern.filters_at(beyond, beyond))
    corners = zip(rows[:, 0] % pattern.period[0], columns[:, 0] % pattern.period[1], strict=True)
    sites = np.array([cells[:, top : top + SIDE, left : left + SIDE] for top, left in corners], np.float32)
    variances = shot * np.mean(light, axis=(1, 2)).clip(0) + at_black
    every = np.stack(light)[:, None] * sites, sites, *from_centre(area, rows, columns), variances
    starts = range(0, len(light), PATCHES_AT_ONCE)
    return [_Patches(*(each[start : start + PATCHES_AT_ONCE] for each in every)) for start in starts]


def _gaussians(centres: NDArray, deviation: float) -> NDArray:
    """Returns N x M x SIDE weights for N x M centres."""
    scale = np.float32(0.5**0.5 / deviation)
    distances = np.arange(SIDE, dtype=np.float32) * scale - centres[..., None].astype(np.float32) * scale
    # Tiny weights would be subnormal floats in the products, which are very slow.
    return np.exp(-np.minimum(np.square(distances, out=distances), 25, out=distances))


def _detail(patches: _Patches, channel: int, rows: NDArray, columns: NDArray, deviation: float) -> NDArray:
    """Returns the slopes of one colour's blurred samples at these positions, as patches x windows x values."""
    down, across = _gaussians(rows, deviation), _gaussians(columns, deviation).transpose(0, 2, 1)
    blurred = down @ patches.light[:, channel] @ across / (down @ patches.sites[:, channel] @ across)
    slopes = np.stack([np.diff(blurred[:, :, 1:], axis=1), np.diff(blurred[:, 1:], axis=2)], axis=-1)
    count = slopes.shape[1] // WINDOW
    return slopes.reshape(-1, count, WINDOW, count, WINDOW * 2).swapaxes(2, 3).reshape(len(slopes), count**2, -1)


def _windows(patches: _Patches, channel: int, so_far: Magnification, unit: float, blur: tuple[float, int]) -> _Windows:
    deviation, stride = blur
    places = np.arange(MARGIN, MARGIN + PATCH + 1, stride)
    down, across = patches.down[:, places], patches.across[:, places]
    radius = np.hypot(down.mean(axis=1), across.mean(axis=1))[:, None].clip(PATCH)

    def green_moved_by(pixels: float) -> NDArray:
        share = so_far.share((radius / unit) ** 2) + pixels / radius
        return _detail(patches, 1, places - down * share, places - across * share, deviation)

    def dot(first: NDArray, second: NDArray) -> NDArray:
        return np.einsum("pwv,pwv->pw", first, second).astype(np.float64)

    color = _detail(patches, channel, places[None], places[None], deviation)
    outer, inner = green_moved_by(0.25), green_moved_by(-0.25)
    green, change = (outer + inner) / 2, (outer - inner) * 2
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
    return _Windows(radius / unit, np.where(usable, shift, 0), np.where(usable, variance, np.inf))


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


def _measured(batches: list[_Patches], channel: int, area: Region) -> Magnification:
    found, unit, certainty = Magnification(), corner_radius(area), 0.0
    for blur in ROUNDS:
        parts = [_windows(patches, channel, found, unit, blur) for patches in batches]
        better, certainty = _fitted(_Windows(*map(np.concatenate, zip(*parts, strict=True))), found, unit)
        if not better.largest_shift(area) < LARGEST_SHIFT:
            return Magnification()
        if certainty > CERTAINTY / 2:
            found = better
    return found if certainty > CERTAINTY and found.largest_shift(area) > SMALLEST_SHIFT else Magnification()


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
        return Aberration(*ordered_map(lambda channel: _measured(batches, channel, area), (0, 2), signal.threads))
