"""Demosaicking for any periodic pattern of filters.

A picture is modelled as luma with much fine detail plus two smooth chroma signals. For each site of the pattern and
each of four edge directions, the model gives the best linear estimate of chroma from a window of samples. The estimates
are blended, with most weight on the one that varies least along its own direction.

With filters other than red, green and blue, only each sample's response to the signals changes. Infrared is a third
chroma signal. For polarisers, the Stokes parameter S0 takes the place of luma, and S1 and S2 that of chroma.
"""

import math
from functools import lru_cache, partial
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.methods.method import Filters
from demosaic.planes import Grid, Offset, Plane, Rgb, Site, matmul, total
from demosaic.planes.filters import kernel, separable
from demosaic.planes.resolution import with_sites
from demosaic.planes.site_products import SiteMatrices, filtered_by_site

_NEAREST_FIRST = sorted(((y, x) for y in range(-6, 7) for x in range(-6, 7)), key=lambda step: math.hypot(*step))
WINDOW_SAMPLES = 57
DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)
# The model assumes that a feature is this many times longer along its direction than across it.
ELONGATION = 4.0
CHROMA_POWER, LUMA_ROUGHNESS, CHROMA_ROUGHNESS, NOISE = 0.1, 1.0, 1.7, 0.0003
POLARISATION_POWER, INFRARED_POWER = 2.0, 3.0
SMOOTHING = kernel([1, 2, 3, 3, 3, 2, 1], 15)
# Each of red, green and blue is luma plus these multiples of two orthonormal chroma signals.
CHROMA_IN = np.array([[1, 1], [0, -2], [-1, 1]]) / np.sqrt([2, 6])
_AS_CHANNELS = np.eye(len(DIRECTIONS))
# One matrix for each measured colour. It takes the weighted chroma signals and the weights of all directions. The rows
# of the two missing colours give their weighted differences from the measured colour, and the row of the measured
# colour gives the sum of the weights.
_SUMS_FOR = [
    np.column_stack([CHROMA_IN - CHROMA_IN[own], np.arange(3) == own]).repeat(len(DIRECTIONS), axis=1)
    for own in range(3)
]


def _covariance(offsets: NDArray, direction: Offset, roughness: float) -> NDArray:
    """Returns, up to a constant, the covariance of a signal whose differences grow as a power of distance."""
    along = np.array(direction) / np.hypot(*direction)
    return -(np.hypot(offsets @ along / ELONGATION, offsets @ (-along[1], along[0])) ** roughness)


def _kriging_filters(offsets: NDArray, luma: NDArray, chroma: NDArray, power: float, direction: Offset) -> NDArray:
    """Returns the kriging filters for each chroma signal and for luma.

    These are the linear estimators of least variance that are exact on every flat colour. `luma` and `chroma` give each
    sample's response to those signals.
    """
    between, count = offsets[:, None] - offsets, chroma.shape[1] + 1
    among_samples = _covariance(between, direction, LUMA_ROUGHNESS) * np.outer(luma, luma) + NOISE * np.eye(len(luma))
    among_samples += power * _covariance(between, direction, CHROMA_ROUGHNESS) * (chroma @ chroma.T)
    with_centre = np.column_stack(
        [
            power * _covariance(offsets, direction, CHROMA_ROUGHNESS)[:, None] * chroma,
            _covariance(offsets, direction, LUMA_ROUGHNESS) * luma,
        ]
    )
    flat = np.column_stack([luma, chroma])
    system = np.block([[among_samples, flat], [flat.T, np.zeros((count, count))]])
    return np.linalg.solve(system, np.vstack([with_centre, np.roll(np.eye(count), -1, 1)]))[: len(offsets)].T


def _signals(pattern: Pattern, filters: Filters) -> NDArray:
    """Returns a matrix with a row for each channel of the light, and a column for each chroma signal and then luma."""
    if pattern.is_polarised:
        return np.column_stack([np.eye(3)[:, 1:], filters.grey])
    if not pattern.has_infrared:
        return np.column_stack([CHROMA_IN, filters.grey])
    infrared = np.eye(4)[3] * filters.grey[3] * INFRARED_POWER**0.5
    return np.column_stack([np.vstack([CHROMA_IN, (0, 0)]), infrared, filters.grey]) / (1 + filters.grey[3])


@lru_cache(maxsize=1024)
def filters_at(pattern: Pattern, filters: Filters | None) -> tuple[list[Offset], NDArray]:
    """Returns the window's offsets and a filter for each signal and direction, for the pattern's top-left site.

    With red, green and blue filters, luma needs no filter, because it follows from the site's own sample.
    """
    offsets = np.array(_NEAREST_FIRST)
    indices = pattern.filter_indices[tuple((offsets % pattern.period).T)]
    # In a coarse pattern the window may lack a colour, so the nearest sample of every filter is added.
    used = sorted({*range(WINDOW_SAMPLES), *np.unique(indices, return_index=True)[1]})
    responses = (
        np.array(filters.weights) @ _signals(pattern, filters) if filters else np.column_stack([CHROMA_IN, (1, 1, 1)])
    )
    luma, chroma = responses[indices[used], -1], responses[indices[used], :-1]
    power = POLARISATION_POWER if pattern.is_polarised else CHROMA_POWER
    kernels = np.stack([_kriging_filters(offsets[used], luma, chroma, power, direction) for direction in DIRECTIONS], 1)
    kernels = kernels if filters else kernels[:-1]
    return [_NEAREST_FIRST[index] for index in used], kernels.reshape(-1, len(used)).astype(np.float32)


def _weights(estimates: Grid, chroma_count: int) -> Grid:
    """Returns a channel for each direction, which is large where that direction's estimate changes little along it."""

    def variation_at(site: Site) -> Plane:
        changes = []
        for index, step in enumerate(DIRECTIONS):
            ahead, behind = estimates.line(site, step)(1), estimates.line(site, step)(-1)
            signals = range(index, chroma_count * len(DIRECTIONS), len(DIRECTIONS))
            squares = total((ahead[signal] - behind[signal]).square() for signal in signals)
            changes.append((squares * (1 / math.hypot(*step))).sqrt())
        return matmul(_AS_CHANNELS, changes)

    variation = separable(estimates.by_site(variation_at), SMOOTHING)
    return variation.each(lambda change: (1 / (change + 1e-5)).square().square())


def _weighted(estimates: Plane, weights: Plane) -> list[Plane]:
    starts = range(0, estimates.channel_count, len(DIRECTIONS))
    return [weights * estimates[start : start + len(DIRECTIONS)] for start in starts]


def _from_other_filters(mosaic: Grid, estimates: Grid, filters: Filters) -> Rgb:
    signals, ones = _signals(mosaic.pattern, filters), np.ones((1, len(DIRECTIONS)))
    to_light = signals[list(filters.shown)].repeat(len(DIRECTIONS), axis=1)
    light = estimates.each(
        lambda own, weights: matmul(to_light, _weighted(own, weights)) / matmul(ones, [weights]),
        _weights(estimates, signals.shape[1] - 1),
    )
    return Rgb(*(with_sites(light.each(itemgetter(channel)), mosaic) for channel in range(3)))


def interpolate(mosaic: Grid, filters: Filters | None = None) -> Rgb:
    # The channels are the first chroma signal as each direction estimates it, then the second signal, and so on.
    estimates = filtered_by_site(mosaic, {site: filters_at(mosaic.pattern.shifted(*site), filters) for site in mosaic})
    if filters:
        return _from_other_filters(mosaic, estimates, filters)
    weights, summing = _weights(estimates, 2), SiteMatrices({site: _SUMS_FOR[mosaic.color_at(site)] for site in mosaic})
    sums = weights.by_site(lambda site: summing.at(site, [*_weighted(estimates[site], weights[site]), weights[site]]))
    sums = with_sites(sums, mosaic)

    def value(channel: int, site: Site) -> Plane:
        own = mosaic.color_at(site)
        return mosaic[site] if channel == own else mosaic[site] + sums[site][channel] / sums[site][own]

    return Rgb(*(mosaic.by_site(partial(value, channel)) for channel in range(3)))
