"""The steps of Lucas and Kanade's method on one guide: for the map of the whole frame, and for each tile."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.maps import BINOMIAL, TENT, Flow, Lattice, block_means, dilated, in_blocks, smoothed

# A tile has this many pixels of a guide on each side.
TILE = 8
# A tile's noise is correlated, so it holds only about this many independent values.
VALUES_IN_A_TILE = 12
# A doubtful tile has this weight in the map.
DOUBTFUL = 0.05
# Each gradient of a guide's noise has at least this share of its variance.
GRADIENT_OF_NOISE = 0.38
# Chance seldom gives the six quadratic terms a chi-square as high as this.
CLEAR_BEND = 30
# The terms of the map are expected to move a corner by these shares of the frame's size, beyond the rough match.
EXPECTED_TERMS = np.array([1, 0.01, 0.01, 0.002, 0.002, 0.002])
# A gradient cannot tell of a step that is longer than this many pixels of a guide.
LONGEST_STEP = 1.5
# A departure from a coarser guide is kept if it removes this share of the squared error round it.
LEAST_GAIN = 0.02
# A tile has left the map if it departs by this many samples, and a region has if this share of its tiles have.
DEPARTED, DEPARTED_SHARE = 0.25, 0.25


class Window(NamedTuple):
    """The weights of the tiles that a step is fitted to, along each axis.

    Noise may feign a step of up to this `chi_square`, and aliasing one of up to `shortest` pixels of a guide.
    """

    taps: tuple[float, ...]
    chi_square: float
    shortest: float


# The wide window finds the faint and smooth errors, such as those of a rolling shutter.
WIDE = Window(tuple(tap / 25 for tap in (1, 2, 3, 4, 5, 4, 3, 2, 1)), 8, 0.02)
NARROW, ONE_TILE = Window(TENT, 6, 0.045), Window((1,), 2, 0.02)


class Errors(NamedTuple):
    """For each tile, the variance of the difference between two guides, and its mean product with the gradient.

    A tile's `trust` is 0 outside the other frame, small at an edge or where light has clipped, and otherwise 1.
    """

    variance: NDArray
    pull: NDArray
    trust: NDArray


class Level:
    """One of the reference's guides, cut into tiles. Shifts are rows x columns x 2, and are measured in samples.

    `noise` is the variance of the `picture`, and `size` is that of the mosaic. `aliasing` is for each tile the variance
    of the moiré that detail finer than the guide may draw, which moves in its own way.
    """

    def __init__(
        self, picture: NDArray, index: int, size: NDArray, noise: float, is_clipped: NDArray, aliasing: NDArray
    ) -> None:
        self.picture, self.index, self.scale, self.noise = picture, index, 2 ** (index + 1), noise
        self._size, self._is_clipped = size, in_blocks(dilated(is_clipped), TILE, np.maximum)
        self._aliasing = aliasing
        self._gradients = [each / self.scale for each in np.gradient(picture)]
        self._mean_gradient = np.stack([block_means(each, TILE) for each in self._gradients], -1)
        self._tensor = np.stack([self._with_gradients(each) for each in self._gradients], -1)
        self._tiles = Lattice(self._mean_gradient, (TILE - 1) / 2 * self.scale, TILE * self.scale)
        self.centres = np.stack(np.meshgrid(*self._tiles.places(), indexing="ij"), -1)
        y, x = np.moveaxis((self.centres - size / 2) / (size.max() / 2), -1, 0)
        self.terms = np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], -1)

    def _with_gradients(self, values: NDArray) -> NDArray:
        """Returns the covariance of the values with both gradients in each tile."""
        products = np.stack([block_means(values * each, TILE) for each in self._gradients], -1)
        return products - self._mean_gradient * block_means(values, TILE)[..., None]

    def flow(self, shifts: NDArray) -> Flow:
        return Flow.of(shifts, self._tiles.first, self._tiles.spacing)

    def resampled(self, flow: Flow) -> NDArray:
        return np.stack(flow.at(*self._tiles.places()), -1)

    def _trust(self, shifts: NDArray) -> NDArray:
        margins = (np.minimum(each, self._size - 1 - each) for each in (self.centres, self.centres + shifts))
        own, other = (np.minimum(each[..., 0], each[..., 1]) for each in margins)
        is_sound = (np.minimum(own, other) >= (TILE / 2 + 1) * self.scale) & ~self._is_clipped
        return np.where(is_sound, 1, DOUBTFUL) * (other >= (TILE / 2 - 1.5) * self.scale)

    def errors(self, warped: NDArray, shifts: NDArray) -> Errors:
        """Compares the picture with another, which has been moved by these shifts."""
        difference = self.picture - warped
        variance = block_means(difference**2, TILE) - block_means(difference, TILE) ** 2
        return Errors(variance.clip(0), self._with_gradients(difference), self._trust(shifts))

    def after(self, errors: Errors, steps: NDArray) -> Errors:
        """Returns the errors with the pull that is left after short steps, which spares warping the frame again."""
        return errors._replace(
            pull=errors.pull - self._tensor[..., 0] * steps[..., :1] - self._tensor[..., 1] * steps[..., 1:]
        )

    def step_of_map(self, errors: Errors, so_far: NDArray) -> NDArray:
        """Returns the 6 x 2 change of the map. A tile counts less the worse it fits, so what moved is ignored."""
        # The gradients of the reference's noise would only hold the map back.
        noise = GRADIENT_OF_NOISE * np.minimum(self.noise, errors.variance / 2) / self.scale**2
        detail = (1 - 4 * noise / (np.einsum("yxii->yx", self._tensor) + 1e-20)).clip(0) ** 2
        weights = (errors.trust * detail * VALUES_IN_A_TILE / (errors.variance + 2 * self.noise)).reshape(-1, 1)
        terms = self.terms.reshape(-1, 6)
        tensor = (self._tensor.reshape(-1, 4) - noise.reshape(-1, 1) * np.eye(2).ravel()) * weights
        normal = np.stack([terms.T * each @ terms for each in tensor.T]).reshape(2, 2, 6, 6).transpose(2, 0, 3, 1)
        prior = (EXPECTED_TERMS * self._size.max()).repeat(2) ** -2.0
        pull = (terms.T @ (errors.pull.reshape(-1, 2) * weights)).ravel() - prior * so_far.ravel()
        covariance = np.linalg.inv(normal.reshape(12, 12) + np.diag(prior))
        step = covariance @ pull
        # The quadratic terms are kept at 0 unless they are clearly needed.
        bend = (so_far.ravel() + step)[6:]
        straightening = np.linalg.solve(covariance[6:, 6:], bend)
        return (step if bend @ straightening > CLEAR_BEND else step - covariance[:, 6:] @ straightening).reshape(6, 2)

    def _steps_of_tiles(self, errors: Errors, window: Window) -> NDArray:
        """Returns the change of each tile's shift. It fades to 0 where it is no clearer than noise and aliasing."""
        # A tile that fits badly may show something else, but it may also be the edge that most needs moving.
        weights, tensor = (errors.trust == 1) / np.sqrt(errors.variance + 2 * self.noise), self._tensor
        parts = errors.variance, *np.moveaxis(errors.pull, 2, 0), *(tensor[..., *at] for at in ((0, 0), (0, 1), (1, 1)))
        variance, down, across, a, b, c = (smoothed(each * weights, window.taps).astype(float) for each in parts)
        of_the_mean = variance * sum(tap**2 for tap in window.taps) ** 2 / VALUES_IN_A_TILE
        # Along a straight edge any shift fits, so the step is damped.
        damping = 7 * of_the_mean / self.scale**2 + (a + c) / 100 + 1e-20
        a, c = a + damping, c + damping
        steps = np.array([c * down - b * across, a * across - b * down]) / (a * c - b * b)
        feigned = window.chi_square * of_the_mean + (a + c) * (window.shortest * self.scale) ** 2
        feigned += smoothed(self._aliasing * weights, window.taps)
        shares = 1 - (feigned / np.maximum(steps[0] * down + steps[1] * across, feigned)) ** 2
        return np.stack(steps.clip(-LONGEST_STEP * self.scale, LONGEST_STEP * self.scale) * shares, -1)

    def better_of(self, of_map: Errors, of_departures: Errors, departures: NDArray) -> tuple[Errors, NDArray]:
        """Returns the errors and the departures, with each tile back on the map unless it fits better without."""
        ratios = (of_departures.variance + self.noise) / (of_map.variance + self.noise)
        is_better = smoothed(np.log(ratios), BINOMIAL) < -LEAST_GAIN
        pairs = zip(of_departures, of_map, strict=True)
        chosen = Errors(*(np.where(is_better.T, ours.T, theirs.T).T for ours, theirs in pairs))
        return chosen, departures * is_better[..., None]

    def improved(self, errors: Errors, departures: NDArray) -> NDArray:
        """Returns better departures from the map, given the errors that these leave."""
        for window in WIDE, NARROW:
            steps = self._steps_of_tiles(errors, window)
            errors, departures = self.after(errors, steps), departures + steps
        # One tile alone is too noisy for a rigid scene, so it moves by itself only in a region that has left the map.
        has_departed = np.hypot(departures[..., 0], departures[..., 1]) > DEPARTED
        is_free = smoothed(has_departed.astype(np.float32), BINOMIAL) > DEPARTED_SHARE
        return departures + self._steps_of_tiles(errors, ONE_TILE) * is_free[..., None]
