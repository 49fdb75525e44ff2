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
from demosaic.planes import Grid, Plane, Rgb, Site, Step, stack
from demosaic.planes.filters import kernel, separable, weighted_mean

_NEAREST_FIRST = sorted(((y, x) for y in range(-6, 7) for x in range(-6, 7)), key=lambda step: math.hypot(*step))
WINDOW_SAMPLES = 57
DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)
# How much further a feature reaches along its direction than across it.
ELONGATION = 4.0
CHROMA_POWER, LUMA_ROUGHNESS, CHROMA_ROUGHNESS, NOISE = 0.1, 1.0, 1.7, 0.0003
SMOOTHING = kernel([1, 2, 3, 3, 3, 2, 1], 15)
# Each channel as luma plus this much of two orthonormal chroma signals.
CHROMA_IN = np.array([[1, 1], [0, -2], [-1, 1]]) / np.sqrt([2, 6])


def _covariance(offsets: NDArray, direction: Step, roughness: float) -> NDArray:
    """Up to a constant, that of a signal whose differences grow as a power of distance."""
    along = np.array(direction) / np.hypot(*direction)
    return -(np.hypot(offsets @ along / ELONGATION, offsets @ (-along[1], along[0])) ** roughness)


def _chroma_filters(offsets: NDArray, colours: NDArray, direction: Step) -> NDArray:
    """Kriging: the two estimates of least variance that are exact on every flat colour."""
    between, loadings = offsets[:, None] - offsets, CHROMA_IN[colours]
    among_samples = _covariance(between, direction, LUMA_ROUGHNESS) + NOISE * np.eye(len(offsets))
    among_samples += CHROMA_POWER * _covariance(between, direction, CHROMA_ROUGHNESS) * (loadings @ loadings.T)
    with_centre = CHROMA_POWER * _covariance(offsets, direction, CHROMA_ROUGHNESS)[:, None] * loadings
    flat = np.column_stack([np.ones(len(offsets)), loadings])
    system = np.block([[among_samples, flat], [flat.T, np.zeros((3, 3))]])
    return np.linalg.solve(system, np.vstack([with_centre, np.eye(3)[:, 1:]]))[: len(offsets)].T


@lru_cache(maxsize=1024)
def _filters_at(pattern: Pattern) -> tuple[list[Step], NDArray]:
    """For the site at the pattern's corner: its window, and two filters for each direction."""
    offsets = np.array(_NEAREST_FIRST)
    colours = pattern.colours[tuple((offsets % pattern.period).T)]
    # In a coarse pattern the window must reach out for a colour that it would lack.
    used = sorted({*range(WINDOW_SAMPLES), *np.unique(colours, return_index=True)[1]})
    filters = np.vstack([_chroma_filters(offsets[used], colours[used], direction) for direction in DIRECTIONS])
    return [_NEAREST_FIRST[index] for index in used], filters.astype(np.float32)


def interpolate(mosaic: Grid) -> Rgb:
    def estimates_at(site: Site) -> Plane:
        steps, filters = _filters_at(mosaic.pattern.shifted(*site))
        window = stack(mosaic.around(site, steps))
        return window.holding((filters @ window.values).reshape(len(DIRECTIONS), 2, -1))

    estimates = Grid({site: estimates_at(site) for site in mosaic}, mosaic.pattern)
    by_direction = [estimates.each(lambda plane, k=k: plane.holding(plane.values[k])) for k in range(len(DIRECTIONS))]

    def variation_at(site: Site) -> Plane:
        changes = []
        for chroma, step in zip(by_direction, DIRECTIONS, strict=True):
            change = (chroma.line(site, step)(1) - chroma.line(site, step)(-1)).square()
            changes.append(change.holding(np.sqrt(change.values.sum(axis=0) / math.hypot(*step))))
        return stack(changes)

    variation = separable(Grid({site: variation_at(site) for site in mosaic}, mosaic.pattern), SMOOTHING, sites=mosaic)
    rgb = Rgb(*(Grid({}, mosaic.pattern) for _ in range(3)))
    for (y, x), own in np.ndenumerate(mosaic.pattern.colours):
        weights = (1 / (variation[y, x] + 1e-5)).square().square().channels()
        chroma = weighted_mean(weights, (estimate[y, x] for estimate in by_direction))
        differences = chroma.holding((CHROMA_IN - CHROMA_IN[own]).astype(np.float32) @ chroma.values)
        for channel, difference in zip(rgb, differences.channels(), strict=True):
            channel[y, x] = mosaic[y, x] + difference
    return rgb
