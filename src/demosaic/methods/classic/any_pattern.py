"""Demosaicking for any periodic RGB pattern.

A picture is modelled as luma with much fine detail plus two smooth chroma signals. For each site of the pattern, and
for detail that runs in each of several directions, the model gives the best linear estimate of chroma from a window
of samples. The estimates are blended by how little each one varies along its own direction.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.planes import Grid, Offset, Plane, Rgb, Site, matmul, total
from demosaic.planes.filters import kernel, separable

_NEAREST_FIRST = sorted(((y, x) for y in range(-6, 7) for x in range(-6, 7)), key=lambda step: math.hypot(*step))
WINDOW_SAMPLES = 57
DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)
# How much further a feature reaches along its direction than across it.
ELONGATION = 4.0
CHROMA_POWER, LUMA_ROUGHNESS, CHROMA_ROUGHNESS, NOISE = 0.1, 1.0, 1.7, 0.0003
SMOOTHING = kernel([1, 2, 3, 3, 3, 2, 1], 15)
# Each channel as luma plus this much of two orthonormal chroma signals.
CHROMA_IN = np.array([[1, 1], [0, -2], [-1, 1]]) / np.sqrt([2, 6])
_AS_CHANNELS = np.eye(len(DIRECTIONS))
# For a site of each colour, from the weighted signals and the weights of all directions: the other two channels'
# weighted differences from that colour, and in its own place the sum of the weights.
_SUMS_FOR = [
    np.column_stack([CHROMA_IN - CHROMA_IN[own], np.arange(3) == own]).repeat(len(DIRECTIONS), axis=1)
    for own in range(3)
]


def _covariance(offsets: NDArray, direction: Offset, roughness: float) -> NDArray:
    """Up to a constant, that of a signal whose differences grow as a power of distance."""
    along = np.array(direction) / np.hypot(*direction)
    return -(np.hypot(offsets @ along / ELONGATION, offsets @ (-along[1], along[0])) ** roughness)


def _chroma_filters(offsets: NDArray, colours: NDArray, direction: Offset) -> NDArray:
    """Kriging: the two estimates of least variance that are exact on every flat colour."""
    between, loadings = offsets[:, None] - offsets, CHROMA_IN[colours]
    among_samples = _covariance(between, direction, LUMA_ROUGHNESS) + NOISE * np.eye(len(offsets))
    among_samples += CHROMA_POWER * _covariance(between, direction, CHROMA_ROUGHNESS) * (loadings @ loadings.T)
    with_centre = CHROMA_POWER * _covariance(offsets, direction, CHROMA_ROUGHNESS)[:, None] * loadings
    flat = np.column_stack([np.ones(len(offsets)), loadings])
    system = np.block([[among_samples, flat], [flat.T, np.zeros((3, 3))]])
    return np.linalg.solve(system, np.vstack([with_centre, np.eye(3)[:, 1:]]))[: len(offsets)].T


@lru_cache(maxsize=1024)
def _filters_at(pattern: Pattern) -> tuple[list[Offset], NDArray]:
    """For the site at the pattern's corner: its window, and two filters for each direction."""
    offsets = np.array(_NEAREST_FIRST)
    colours = pattern.colours[tuple((offsets % pattern.period).T)]
    # In a coarse pattern the window must reach out for a colour that it would lack.
    used = sorted({*range(WINDOW_SAMPLES), *np.unique(colours, return_index=True)[1]})
    filters = np.stack([_chroma_filters(offsets[used], colours[used], direction) for direction in DIRECTIONS], 1)
    return [_NEAREST_FIRST[index] for index in used], filters.reshape(-1, len(used)).astype(np.float32)


def interpolate(mosaic: Grid) -> Rgb:
    def estimates_at(site: Site) -> Plane:
        offsets, filters = _filters_at(mosaic.pattern.shifted(*site))
        return matmul(filters, mosaic.around(site, offsets))

    # Eight channels: the first chroma signal as each direction estimates it, then the second.
    estimates, count = mosaic.by_site(estimates_at), len(DIRECTIONS)

    def variation_at(site: Site) -> Plane:
        """Four channels: how much each direction's estimate changes along that direction."""
        changes = []
        for index, step in enumerate(DIRECTIONS):
            ahead, behind = estimates.line(site, step)(1), estimates.line(site, step)(-1)
            squares = total((ahead[signal] - behind[signal]).square() for signal in (index, count + index))
            changes.append((squares * (1 / math.hypot(*step))).sqrt())
        return matmul(_AS_CHANNELS, changes)

    variation = separable(mosaic.by_site(variation_at), SMOOTHING)
    rgb = Rgb(*(mosaic.like({}) for _ in range(3)))
    for site in mosaic:
        own, weights = mosaic.colour_at(site), (1 / (variation[site] + 1e-5)).square().square()
        weighted = weights * estimates[site][:count], weights * estimates[site][count:], weights
        sums = matmul(_SUMS_FOR[own], weighted)
        for channel, grid in enumerate(rgb):
            grid[site] = mosaic[site] if channel == own else mosaic[site] + sums[channel] / sums[own]
    return rgb
