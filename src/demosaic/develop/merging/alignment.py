"""Aligns a frame with the reference, to a fraction of a pixel.

This is Lucas and Kanade's method, from the smallest guide to the largest. One quadratic map moves the whole frame. A
tile departs from that map only where this clearly fits better, so noise cannot spoil the alignment of a rigid scene.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.exposure import Exposure
from demosaic.develop.merging.guide import NOISE_LEFT, Shot
from demosaic.develop.merging.maps import NO_FLOW, Flow, Lattice, block_means, dilated, in_blocks, smoothed
from demosaic.develop.merging.search import Match, best_match, has_features
from demosaic.develop.stabilising import offset_for

# A tile has this many pixels of a guide on each side.
TILE = 8
# The map is improved at most this many times on a guide, until it moves by less than this share of a pixel.
MOST_ROUNDS, SETTLED = 8, 0.03
# The tiles of a guide with fewer pixels than this are cheap enough to be moved several times.
SMALL_GUIDE, ROUNDS = 2**19, 3
# A tile's own shift must remove this share of the squared error round it.
LEAST_GAIN = 0.15
# A tile's step lies between these numbers of a guide's pixels. Aliasing feigns less, and a gradient cannot tell more.
SHORTEST_STEP, LONGEST_STEP = 0.06, 1.5
# A doubtful tile has this weight in the map.
DOUBTFUL = 0.05
# Each gradient of a guide's noise has at least this share of its variance.
GRADIENT_OF_NOISE = 0.38
# Chance seldom gives the six quadratic terms a chi-square as high as this.
CLEAR_BEND = 30
# The terms of the map are expected to move a corner by these shares of the frame's size, beyond the rough match.
EXPECTED_TERMS = np.array([1, 0.01, 0.01, 0.002, 0.002, 0.002])
# A tile's noise is correlated, so it holds only about this many independent values.
VALUES_IN_A_TILE = 12
# The rough match is sought in guides of up to this many pixels.
LARGEST_SEARCH = 2**20
# Smoothing lowers a small clipped area to about this share of its level.
NEAR_CEILING = 0.8


class _Errors(NamedTuple):
    """For each tile, the variance of the difference between two guides, and its mean product with the gradient.

    A tile's `trust` is 0 outside the other frame, small at an edge or where light has clipped, and otherwise 1.
    """

    variance: NDArray
    pull: NDArray
    trust: NDArray


class _Level:
    """One of the reference's guides, cut into tiles. Shifts are rows x columns x 2, and are measured in samples."""

    def __init__(self, picture: NDArray, index: int, size: NDArray, noise: float, is_clipped: NDArray) -> None:
        self.noise, self._is_clipped = noise, in_blocks(dilated(is_clipped), TILE, np.maximum)
        self.picture, self.index, self.scale, self._size = picture, index, 2 ** (index + 1), size
        self.gradients = [each / self.scale for each in np.gradient(picture)]
        self._mean_gradient = np.stack([block_means(each, TILE) for each in self.gradients], -1)
        self.tensor = np.stack([self._with_gradients(each) for each in self.gradients], -1)
        self._tiles = Lattice(self._mean_gradient, (TILE - 1) / 2 * self.scale, TILE * self.scale)
        self.centres = np.stack(np.meshgrid(*self._tiles.places(), indexing="ij"), -1)
        y, x = np.moveaxis((self.centres - size / 2) / (size.max() / 2), -1, 0)
        self.terms = np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], -1)

    def _with_gradients(self, values: NDArray) -> NDArray:
        """Returns the covariance of the values with both gradients in each tile."""
        products = np.stack([block_means(values * each, TILE) for each in self.gradients], -1)
        return products - self._mean_gradient * block_means(values, TILE)[..., None]

    def flow(self, shifts: NDArray) -> Flow:
        return Flow.of(shifts, self._tiles.first, self._tiles.spacing)

    def resampled(self, flow: Flow) -> NDArray:
        return np.stack(flow.at(*self._tiles.places()), -1)

    def _trust(self, shifts: NDArray) -> NDArray:
        own, other = (np.minimum(each, self._size - 1 - each).min(-1) for each in (self.centres, self.centres + shifts))
        is_sound = (np.minimum(own, other) >= (TILE / 2 + 1) * self.scale) & ~self._is_clipped
        return np.where(is_sound, 1, DOUBTFUL) * (other >= (TILE / 2 - 1.5) * self.scale)

    def errors(self, warped: NDArray, shifts: NDArray) -> _Errors:
        difference = self.picture - warped
        variance = block_means(difference**2, TILE) - block_means(difference, TILE) ** 2
        return _Errors(variance.clip(0), self._with_gradients(difference), self._trust(shifts))

    def step_of_map(self, errors: _Errors, so_far: NDArray) -> NDArray:
        """Returns the 6 x 2 change of the map. A tile counts less the worse it fits, so what moved is ignored."""
        # The gradients of the reference's noise would only hold the map back.
        noise = GRADIENT_OF_NOISE * np.minimum(self.noise, errors.variance / 2) / self.scale**2
        detail = (1 - 4 * noise / (np.einsum("yxii->yx", self.tensor) + 1e-20)).clip(0) ** 2
        weights = (errors.trust * detail * VALUES_IN_A_TILE / (errors.variance + 2 * self.noise)).reshape(-1, 1)
        terms = self.terms.reshape(-1, 6)
        tensor = (self.tensor.reshape(-1, 4) - noise.reshape(-1, 1) * np.eye(2).ravel()) * weights
        normal = np.stack([terms.T * each @ terms for each in tensor.T]).reshape(2, 2, 6, 6).transpose(2, 0, 3, 1)
        prior = (EXPECTED_TERMS * self._size.max()).repeat(2) ** -2.0
        pull = (terms.T @ (errors.pull.reshape(-1, 2) * weights)).ravel() - prior * so_far.ravel()
        covariance = np.linalg.inv(normal.reshape(12, 12) + np.diag(prior))
        step = covariance @ pull
        # The quadratic terms are kept at 0 unless they are clearly needed.
        bend = (so_far.ravel() + step)[6:]
        straightening = np.linalg.solve(covariance[6:, 6:], bend)
        return (step if bend @ straightening > CLEAR_BEND else step - covariance[:, 6:] @ straightening).reshape(6, 2)

    def _steps_of_tiles(self, errors: _Errors) -> NDArray:
        """Returns the change of each tile's shift, which is 0 unless it is clearly better."""
        is_sound = errors.trust == 1
        variance, pull = smoothed(errors.variance * is_sound), smoothed(errors.pull * is_sound[..., None])
        (a, b), (_, c) = np.moveaxis(smoothed(self.tensor * is_sound[..., None, None]), (2, 3), (0, 1)).astype(float)
        # Along a straight edge any shift fits, so the step is damped.
        damping = variance / (VALUES_IN_A_TILE * self.scale**2) + (a + c) / 100 + 1e-20
        a, c, down, across = a + damping, c + damping, pull[..., 0], pull[..., 1]
        steps = np.stack([c * down - b * across, a * across - b * down], -1) / (a * c - b * b)[..., None]
        is_better = (steps * pull).sum(-1) > LEAST_GAIN * variance + (a + c) * (SHORTEST_STEP * self.scale) ** 2
        return steps.clip(-LONGEST_STEP * self.scale, LONGEST_STEP * self.scale) * is_better[..., None]

    def departures(self, of_map: _Errors, of_guess: _Errors, guess: NDArray) -> NDArray:
        """Returns how far each tile departs from the map. It starts from the `guess` if that fits clearly better."""
        is_better = smoothed(of_guess.variance) < (1 - LEAST_GAIN) * smoothed(of_map.variance)
        chosen = (np.where(is_better.T, ours.T, theirs.T).T for ours, theirs in zip(of_guess, of_map, strict=True))
        return guess * is_better[..., None] + self._steps_of_tiles(_Errors(*chosen))


class Aligner:
    """The aligner of frames with one reference. Light above `ceiling` is left out, since one of them has clipped it."""

    def __init__(self, reference: Shot, ceiling: float) -> None:
        self._reference, self._ceiling = reference, ceiling
        self._offset, self._size = offset_for(max(reference.noise.read)), np.array(reference.mosaic.shape)
        root = float(np.median(self._roots(reference.guides[-1])))
        noise = NOISE_LEFT * float(reference.variance(root**2 - self._offset)) / (4 * max(root**2, self._offset))
        self._levels = []
        for index, guide in enumerate(reference.guides):
            is_clipped = guide[..., 1] > NEAR_CEILING * ceiling
            # Halving leaves a quarter of white noise's variance. A guide's noise is smooth, so at first more is left.
            left = (4 - 3 * 0.55**index) / 4**index
            self._levels.append(_Level(self._roots(guide), index, self._size, noise * left, is_clipped))
        searched = (level for level in self._levels[::-1] if level.picture.size <= LARGEST_SEARCH)
        self._first_with_features = next((each for each in searched if has_features(each.picture, each.noise)), None)

    def _roots(self, guide: NDArray) -> NDArray:
        """Returns the square root of the brightness, in which noise is about the same everywhere."""
        light = (np.minimum(guide, self._ceiling) if self._ceiling < np.inf else guide) @ self._reference.shares
        return np.sqrt((light + self._offset).clip(0))

    def _rough_match(self, frame: Shot, exposure: Exposure) -> tuple[_Level, Match | None]:
        """Returns the level at which alignment starts, and the match there.

        Faint stars show only in a larger guide. A scene that is nearly plain, and shows no match, has not moved.
        """
        unmoved, coarsest = Match(0.0, np.eye(2), np.zeros(2)), self._levels[-1]
        if not (level := self._first_with_features):
            return coarsest, unmoved
        roots = self._roots(exposure.undone(frame.guides[level.index]))
        match = best_match(level.picture, roots, level.noise, tries_every_turn=level is coarsest)
        return (level, match) if match or level is coarsest else (coarsest, unmoved)

    def flow_of(self, frame: Shot, exposure: Exposure) -> Flow | None:
        """Returns the flow from the reference to a frame, or None if the frame shows another scene."""
        first, match = self._rough_match(frame, exposure)
        if not match:
            return None
        centre = (np.array(first.picture.shape) - 1) / 2 * first.scale

        def total(level: _Level, shifts: NDArray) -> NDArray:
            """Gradients give shifts along the reference's own axes, so these come before the match's turn."""
            moved = (level.centres + shifts - centre) @ match.turn.T + centre + match.shift * first.scale
            return moved - level.centres

        def compare(level: _Level, shifts: NDArray) -> _Errors:
            shifts = total(level, shifts)
            return level.errors(self._roots(exposure.undone(frame.warped(level.flow(shifts), level.index))), shifts)

        terms, departures = np.zeros((6, 2)), NO_FLOW
        for level in self._levels[first.index :: -1]:
            for _ in range(MOST_ROUNDS):
                errors = compare(level, level.terms @ terms)
                terms = terms + (step := level.step_of_map(errors, terms))
                if abs(level.terms @ step).max() < SETTLED * level.scale:
                    break
            errors = errors._replace(pull=errors.pull - np.einsum("yxij,yxj->yxi", level.tensor, level.terms @ step))
            mapped, shifts = level.terms @ terms, level.resampled(departures)
            for _ in range(ROUNDS if level.picture.size < SMALL_GUIDE else 1):
                shifts = level.departures(errors, compare(level, mapped + shifts) if shifts.any() else errors, shifts)
            departures = level.flow(shifts)
        return level.flow(total(level, mapped + shifts))
