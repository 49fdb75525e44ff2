"""Aligns a frame with the reference, to a fraction of a pixel.

This is Lucas and Kanade's method, from the smallest guide to the largest. One quadratic map moves the whole frame. A
tile departs from that map only where this clearly fits better, so noise cannot spoil the alignment of a rigid scene.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.exposure import SAME, Exposure
from demosaic.develop.merging.lucas_kanade import TILE, Errors, Level
from demosaic.develop.merging.maps import NO_FLOW, Flow, block_means, smoothed
from demosaic.develop.merging.search import Match, best_match, has_features
from demosaic.develop.merging.shot import NOISE_LEFT, Shot, gradient_energy
from demosaic.develop.stabilising import offset_for

# The map is improved at most this many times on a guide, until it moves by less than this share of a pixel.
MOST_ROUNDS, SETTLED = 8, 0.03
# The tiles of a guide with fewer pixels than this are cheap enough to be moved several times.
SMALL_GUIDE, ROUNDS = 2**19, 3
# The rough match is sought in guides of up to this many pixels.
LARGEST_SEARCH = 2**20
# Smoothing lowers a small clipped area to about this share of its level.
NEAR_CEILING = 0.8
# An edge has fine detail of up to this many times its squared gradient. This share of any more may alias.
DETAIL_OF_AN_EDGE, ALIASED_SHARE = 25, 0.03

# This gives the errors of a frame on one level, if its tiles are moved by some shifts.
Compare = Callable[[NDArray], Errors]


def _fitted_map(level: Level, compare: Compare, terms: NDArray) -> tuple[NDArray, Errors]:
    """Improves the terms of the map until they settle, and returns them with the errors that they leave."""
    for _ in range(MOST_ROUNDS):
        errors = compare(level.terms @ terms)
        terms = terms + (step := level.step_of_map(errors, terms))
        if abs(level.terms @ step).max() < SETTLED * level.scale:
            break
    return terms, level.after(errors, level.terms @ step)


def _refined(level: Level, compare: Compare, terms: NDArray, departures: NDArray) -> tuple[NDArray, NDArray]:
    """Returns the terms of the map and the tiles' departures from it, improved on one level."""
    terms, of_map = _fitted_map(level, compare, terms)
    for _ in range(ROUNDS if level.picture.size < SMALL_GUIDE else 1):
        errors = compare(level.terms @ terms + departures) if departures.any() else of_map
        departures = level.improved(*level.better_of(of_map, errors, departures))
        if not departures.any():
            break
    return terms, departures


class Aligner:
    """The aligner of frames with one reference. Light above `ceiling` is left out, since one of them has clipped it."""

    def __init__(self, reference: Shot, is_of_the_sky: bool, ceiling: float) -> None:
        self._reference, self._is_of_the_sky, self._ceiling = reference, is_of_the_sky, ceiling
        self._offset, self._size = offset_for(max(reference.noise.read)), np.array(reference.mosaic.shape)
        root = float(np.median(self._roots(reference.guides[-1])))
        noise = NOISE_LEFT * float(reference.variance.at(root**2 - self._offset)) / (4 * max(root**2, self._offset))
        self._levels, aliasing = [], self._aliasing()
        for index, guide in enumerate(reference.guides):
            is_clipped = guide[..., 1] > NEAR_CEILING * ceiling
            # Halving leaves a quarter of white noise's variance. A guide's noise is smooth, so at first more is left.
            left = (4 - 3 * 0.55**index) / 4**index
            of_tiles = block_means(np.pad(aliasing, (0, 2**index), "edge"), TILE // 2 * 2**index)
            of_tiles = of_tiles[: guide.shape[0] // TILE, : guide.shape[1] // TILE]
            self._levels.append(Level(self._roots(guide), index, self._size, noise * left, is_clipped, of_tiles))
        searched = (level for level in self._levels[::-1] if level.picture.size <= LARGEST_SEARCH)
        self._first_with_features = next((each for each in searched if has_features(each.picture, each.noise)), None)

    def _aliasing(self) -> NDArray:
        """Returns for each block the variance of the moiré that a fence or a fabric may draw in the roots."""
        reference, (rows, columns) = self._reference, self._reference.fine_detail.shape
        light = reference.guides[0] @ reference.shares
        level, energy = (each[:rows, :columns] for each in (block_means(light, 2), gradient_energy(light)))
        beyond_edges = smoothed(reference.fine_detail - 2 * reference.variance.at(level) - DETAIL_OF_AN_EDGE * energy)
        return ALIASED_SHARE * beyond_edges.clip(0) / (4 * (level.clip(0) + self._offset))

    def _roots(self, guide: NDArray, exposure: Exposure = SAME) -> NDArray:
        """Returns the square root of the brightness, in which noise is about the same everywhere."""
        shares = self._reference.shares
        if self._ceiling < np.inf:
            light = np.minimum(exposure.undone(guide), self._ceiling) @ shares
        else:
            light = (guide @ shares - float(exposure.offset @ shares)) / exposure.gain
        return np.sqrt((light + self._offset).clip(0))

    def _rough_match(self, frame: Shot, exposure: Exposure) -> tuple[Level, Match | None]:
        """Returns the level at which alignment starts, and the match there.

        Faint stars show only in a larger guide. Any other scene that is so plain, and shows no match, has not moved.
        """
        unmoved, coarsest = Match(0.0, np.eye(2), np.zeros(2)), self._levels[-1]
        if not (level := self._first_with_features):
            return coarsest, unmoved
        roots = self._roots(frame.guides[level.index], exposure)
        match = best_match(level.picture, roots, level.noise, tries_every_turn=level is coarsest)
        return (level, match) if match or level is coarsest or self._is_of_the_sky else (coarsest, unmoved)

    def flow_of(self, frame: Shot, exposure: Exposure) -> Flow | None:
        """Returns the flow from the reference to a frame, or None if the frame shows another scene."""
        first, match = self._rough_match(frame, exposure)
        if not match:
            return None
        centre, roots = (np.array(first.picture.shape) - 1) / 2 * first.scale, partial(self._roots, exposure=exposure)

        def total(level: Level, shifts: NDArray) -> NDArray:
            """Gradients give shifts along the reference's own axes, so these come before the match's turn."""
            moved = (level.centres + shifts - centre) @ match.turn.T + centre + match.shift * first.scale
            return moved - level.centres

        def compare(level: Level, shifts: NDArray) -> Errors:
            shifts = total(level, shifts)
            return level.errors(frame.warped(level.flow(shifts), level.index, roots), shifts)

        terms, flow = np.zeros((6, 2)), NO_FLOW
        for level in self._levels[first.index :: -1]:
            terms, departures = _refined(level, partial(compare, level), terms, level.resampled(flow))
            flow = level.flow(departures)
        return level.flow(total(level, level.terms @ terms + departures))
