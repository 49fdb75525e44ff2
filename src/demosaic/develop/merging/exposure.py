"""Measures how much brighter a frame is than the reference."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.maps import block_means, in_blocks
from demosaic.develop.merging.shot import BLOCK, Shot

# Brightness is compared in patches of this many blocks a side, in which noise and blur hardly matter.
PATCH = 4
# A patch tells the gain if it differs from the median by this many standard deviations of its noise.
LEAST_CONTRAST = 6
FEWEST_PATCHES = 4
# The patches must agree on the gain to within the first share of it, and those within the second refine it.
MOST_SPREAD, NEAR = 0.25, 0.05
# For the sky, the exposure that the files state is kept if the stars agree with it to within this share.
STATED_EXPOSURE_TOLERANCE = 0.1


class Exposure(NamedTuple):
    """The light of a frame is `gain` times that of the reference, plus an `offset` in each colour.

    The offset is mostly the changing glow of the night sky.
    """

    gain: float
    offset: NDArray

    def undone(self, guide: NDArray, out: NDArray | None = None) -> NDArray:
        """Returns a frame's guide at the reference's exposure."""
        # numpy is several times as quick on whole rows as on pixels of three values.
        out = np.subtract(guide, np.tile(self.offset.astype(np.float32), (guide.shape[1], 1)), out)
        return np.divide(out, self.gain, out)


SAME = Exposure(1.0, np.zeros(3))


def _refined(ours: NDArray, theirs: NDArray, gain: float) -> float:
    """Improves a gain by least squares on the patches that lie near its line, so that what moved is left out."""
    for _ in range(3):
        misses = abs(theirs - gain * ours - np.median(theirs - gain * ours))
        is_near = misses <= 4 * np.median(misses) + NEAR * gain * abs(ours - np.median(ours))
        x, y = (each[is_near] - each[is_near].mean() for each in (ours.astype(float), theirs))
        # The gain so far counts as much as one patch, which decides if the others are all alike.
        gain = float((x @ y + gain * (prior := np.ptp(ours) ** 2 / 100)) / (x @ x + prior))
    return gain


def _ratio_of_contrasts(ours: NDArray, theirs: NDArray, deviation: float) -> float | None:
    """Returns the gain between two lists of patches, or None if too few stand out or they disagree."""
    contrast = ours - np.median(ours)
    if (stands_out := abs(contrast) > LEAST_CONTRAST * deviation).sum() < FEWEST_PATCHES:
        return None
    ratios, sizes = (theirs - np.median(theirs))[stands_out] / contrast[stands_out], abs(contrast[stands_out])
    low, gain, high = np.quantile(ratios, (0.3, 0.5, 0.7), weights=sizes, method="inverted_cdf")
    if high - low >= MOST_SPREAD * gain:
        return None
    # The plain patches all get one level, since their noise would pull the line's slope towards 0.
    plain = ~stands_out
    return _refined(np.where(plain, contrast[plain].sum() / max(plain.sum(), 1), contrast), theirs, float(gain))


def _ratio_of_levels(ours: NDArray, theirs: NDArray, deviation: float) -> float | None:
    level, other_level = np.median(ours), np.median(theirs)
    return float(other_level / level) if min(level, other_level) > LEAST_CONTRAST * deviation else None


def _usable_patches(is_unusable: NDArray) -> NDArray:
    return ~in_blocks(is_unusable, PATCH, np.maximum).ravel()


class Meter:
    """Measures the exposure of frames against one reference. A `guess` is kept if nothing can be measured."""

    def __init__(self, reference: Shot, is_of_the_sky: bool) -> None:
        self._reference, self._is_of_the_sky = reference, is_of_the_sky
        self._colors = self._patches(reference.guides[0])
        self._in_order = self._ranked(self._colors, reference.is_clipped)

    def _patches(self, guide: NDArray) -> NDArray:
        """Returns the N x 3 colours of a guide's patches."""
        rows, columns = (length // PATCH for length in self._reference.is_clipped.shape)
        return block_means(guide, 2 * PATCH)[:rows, :columns].reshape(-1, 3)

    def _ranked(self, colors: NDArray, is_clipped: NDArray) -> tuple[NDArray, NDArray]:
        """Returns the patches in the order of their brightness, and whether each is usable."""
        order = np.argsort(colors @ self._reference.shares)
        return colors[order], _usable_patches(is_clipped)[order]

    def _fitted(self, ours: NDArray, theirs: NDArray, guess: float) -> Exposure:
        if len(ours) < FEWEST_PATCHES:
            return Exposure(guess, np.zeros(3))
        light, other_light = ours @ self._reference.shares, theirs @ self._reference.shares
        deviation = float(self._reference.variance.at(np.median(light))) ** 0.5 / (PATCH * BLOCK)
        gain = _ratio_of_contrasts(light, other_light, deviation)
        if self._is_of_the_sky:
            # The sky's own level says nothing of the stars' light.
            gain = gain if gain and abs(gain / guess - 1) > STATED_EXPOSURE_TOLERANCE else guess
        else:
            gain = gain or _ratio_of_levels(light, other_light, deviation) or guess
        # An error of the gain matters least in the darker patches.
        return Exposure(gain, np.median((theirs - gain * ours)[light <= np.median(light)], axis=0))

    def before_aligning(self, frame: Shot, guess: float) -> Exposure:
        """Returns a rough exposure, by comparing the patches of both frames in the order of their brightness."""
        ours, is_usable = self._in_order
        theirs, is_usable_too = self._ranked(self._patches(frame.guides[0]), frame.is_clipped)
        return self._fitted(ours[is_usable & is_usable_too], theirs[is_usable & is_usable_too], guess)

    def after_aligning(self, warped: NDArray, is_unusable: NDArray, guess: float) -> Exposure:
        """Returns the exposure of a frame whose guide has been moved onto the reference."""
        is_usable = _usable_patches(is_unusable)
        return self._fitted(self._colors[is_usable], self._patches(warped)[is_usable], guess)
