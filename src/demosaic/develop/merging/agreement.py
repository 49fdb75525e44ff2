"""Compares an aligned frame with the reference, block by block, to find what has moved."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.maps import BINOMIAL, Lattice, block_means, dilated, smoothed
from demosaic.develop.merging.registration import Registered
from demosaic.develop.merging.shot import NOISE_LEFT, Shot, gradient_energy


class Tolerance(NamedTuple):
    """The differences that are accepted besides noise.

    They are those of a `shift` by this many samples, and of a `share` of the brightness. A frame is too blurred if the
    energy of its gradients is below `least_sharpness` times the reference's.
    """

    shift: float
    share: float
    least_sharpness: float


FOR_A_PICTURE = Tolerance(0.33, 0.01, 0.7)
# Seeing changes the shape of stars, and to reject them for that would change their flux.
FOR_THE_SKY = Tolerance(2.0, 0.01, 0.3)
# A block's weight falls from 1 to 0 as its squared difference grows between these multiples of what is accepted.
FADE_START, FADE_END = 3.0, 6.0
# Fine detail shows as false colour, so each colour alone may differ by this share of that detail's variance.
FALSE_COLOR = 0.5
# A wider mean finds fainter differences. It leaves this share of a guide's noise variance.
NOISE_OF_WIDE_MEAN = 0.11
# The frames' own differences may correct the variance of their noise by factors within these limits.
NOISE_CORRECTIONS = 0.25, 3.0
# For pure noise, these quantiles of the smoothed squares are these shares of their mean.
QUANTILES, OF_PURE_NOISE = (0.1, 0.5), (0.48, 0.89)
# The sky's glow is taken to be even within squares of this many blocks a side.
GLOW_SIDE = 16
# A guide's noise has a squared gradient of this share of its variance. A block has detail if it has many times that.
ENERGY_OF_NOISE, CLEAR_DETAIL = 1 / 8, 20
# Fewer blocks with detail cannot tell whether a frame is blurred.
FEWEST_WITH_DETAIL = 8
# Interpolation alone leaves a frame the first share of its gradients' energy. A frame with half as much has a squared
# error of the second number times that energy.
AS_SHARP, ERROR_OF_BLUR = 0.96, 4000
# A frame is also too blurred if that error leaves it less than this share of its weight.
LEAST_LEFT_BY_BLUR = 0.1
# The network's correction for a sample's offset leaves an error. At a distance of 1, its variance is these shares of
# the guide's squared gradient and of the fine detail's variance, and at most this multiple of the noise's.
UNEXPLAINED_SLOPE, UNEXPLAINED_DETAIL, STEEPEST = 0.6, 0.1, 300


def _without_glow(difference: NDArray) -> NDArray:
    """Takes the slow changes off a difference of brightness."""
    side = min(2 * GLOW_SIDE, *difference.shape)
    rows, columns = (length // side for length in difference.shape)
    squares = difference[: rows * side, : columns * side].reshape(rows, side, columns, side)[:, ::2, :, ::2]
    glow = Lattice(np.median(squares, axis=(1, 3)), (side - 1) / 2, side)
    return difference - glow.at(*map(np.arange, difference.shape))


class Verdict(NamedTuple):
    """The result of a comparison.

    For each block, `agreement` is from 0 to 1, and `precision` is the variance of the reference's noise over the
    frame's, which counts its blur as noise. Where they are plainest, the frames differ by `noise_factor` times the
    variance that their noise models give.
    """

    agreement: NDArray
    precision: NDArray
    noise_factor: float
    is_blurred: bool


class Comparer:
    """The comparer of frames with a `guide` that has the place, the exposure and the noise of the reference."""

    def __init__(self, reference: Shot, guide: NDArray, is_of_the_sky: bool) -> None:
        self._reference, self._is_of_the_sky = reference, is_of_the_sky
        self._tolerance = tolerance = FOR_THE_SKY if is_of_the_sky else FOR_A_PICTURE
        self._light, self._colors = guide @ reference.shares, self._blocks(guide)
        self._level, self._shading = smoothed(self._colors @ reference.shares).clip(0), reference.shading()
        self._variance = reference.variance.at(self._level, self._shading)
        self._energy = self._blocks(gradient_energy(self._light), 1)

        self._slack = tolerance.shift**2 * smoothed(self._energy) + (tolerance.share * self._level) ** 2
        fine_detail = (smoothed(reference.fine_detail) - self._variance).clip(0)
        self._false_color = FALSE_COLOR * fine_detail
        # This is the variance that a sample's squared offset adds, as a multiple of the noise's.
        self.steepness = np.minimum(
            (UNEXPLAINED_SLOPE * self._energy + UNEXPLAINED_DETAIL * fine_detail) / self._variance, STEEPEST
        )

    def _blocks(self, values: NDArray, side: int = 2) -> NDArray:
        height, width = self._reference.is_clipped.shape
        return block_means(values, side)[:height, :width]

    def _excess(self, squares: NDArray, means: NDArray, colors: NDArray, noise: NDArray) -> NDArray:
        """Returns the squared difference as a multiple of what is accepted, by the strictest of three tests.

        They look at the squares of the difference in brightness, at its wider mean, and at each colour.
        """
        wide = smoothed(means, BINOMIAL) ** 2 / (NOISE_OF_WIDE_MEAN * noise + smoothed(self._slack))
        excess = np.maximum(squares / smoothed(noise + self._slack), wide / 3)
        for color, share in enumerate(() if self._is_of_the_sky else self._reference.shares):
            accepted = noise / share + self._slack + self._false_color
            excess = np.maximum(excess, smoothed(colors[..., color]) ** 2 / accepted)
        return excess

    def _sharpness(self, light: NDArray, noise: NDArray, is_usable: NDArray) -> float:
        """Returns the usual ratio of a frame's squared gradients to the reference's, with the benefit of any doubt."""
        energy = self._blocks(gradient_energy(light), 1)
        # Both frames choose the blocks, since the reference alone would choose those that its noise has sharpened.
        counts = is_usable & (energy + self._energy > CLEAR_DETAIL * ENERGY_OF_NOISE * noise)
        if np.count_nonzero(counts) < FEWEST_WITH_DETAIL:
            return 1.0
        ratios = energy[counts] / np.maximum(self._energy[counts], 1e-20)
        # Neighbouring blocks share their noise, so this is about two standard errors above the median.
        return float(np.quantile(ratios, min(0.5 + 2 / len(ratios) ** 0.5, 0.75)))

    def verdict(self, frame: Registered, is_usable: NDArray) -> Verdict:
        """Judges a frame. A block `is_usable` if it lies inside that frame, and far from any clipped sample."""
        guide, gain, is_inside = frame.guide, frame.exposure.gain, frame.is_inside
        light, variance = guide @ self._reference.shares, frame.variance.at(self._level * gain, self._shading) / gain**2
        difference = _without_glow(light - self._light) if self._is_of_the_sky else light - self._light
        squares, means = (self._blocks(each) * is_inside for each in (difference**2, difference))
        squares, noise = smoothed(squares), NOISE_LEFT * (self._variance + variance)
        ratios = (squares / noise)[::2, ::2][is_usable[::2, ::2]]
        plainest, usual = (np.quantile(ratios, QUANTILES) / OF_PURE_NOISE).tolist() if ratios.size else (1, 1)
        colors = (self._blocks(guide) - self._colors) * is_inside[..., None]
        excess = dilated(self._excess(squares, means, colors, noise * float(np.clip(usual, *NOISE_CORRECTIONS))))
        agreement = ((FADE_END - excess) / (FADE_END - FADE_START)).clip(0, 1)
        sharpness = self._sharpness(light, noise, is_usable)
        # A frame that is softer than the reference counts less on edges. On stars, that would change their flux.
        softness = 0 if self._is_of_the_sky else ERROR_OF_BLUR * max(AS_SHARP / max(sharpness, 0.1) - 1, 0) ** 2
        with_blur = variance + softness * self._energy
        is_blurred = sharpness < self._tolerance.least_sharpness or np.mean(variance / with_blur) < LEAST_LEFT_BY_BLUR
        return Verdict(agreement, self._variance / with_blur, plainest, bool(is_blurred))
