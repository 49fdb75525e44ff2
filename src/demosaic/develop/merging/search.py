"""Finds the rough shift and turn between two small pictures, by their cross-correlation."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.maps import BINOMIAL, smoothed

# Detail counts in full up to this many times its median size, so that one bright star cannot decide a match.
LARGEST_DETAIL = 8
# The noise of the detail has this share of a picture's variance.
NOISE_IN_DETAIL = 0.12
# Detail counts from the level that noise exceeds in about this many pixels, and in at most this share of them.
PIXELS_OF_NOISE, SHARE_OF_NOISE = 250, 0.05
# Below the first correlation, every turn is tried. Below the second, the pictures do not match.
GOOD_MATCH, POOREST_MATCH = 0.5, 0.3
# A turn must raise the correlation by this much, since a planet looks much the same at any angle.
GAIN_OF_A_TURN = 0.1
DEGREES_A_STEP = 2
# A frequency is strong if it lies above this quantile.
STRONGEST_FREQUENCIES = 0.9
# A picture has features if the first number of its pixels stand out by the second number of standard deviations.
FEWEST_PIXELS, CLEAR_FEATURE = 20, 6


class Match(NamedTuple):
    """The point p of the reference lies at `turn` @ p + `shift` in the other picture. Both count from the centre."""

    correlation: float
    turn: NDArray
    shift: NDArray


def _details_of(picture: NDArray) -> NDArray:
    """Returns a picture without its slow changes, such as vignetting and the glow of the sky."""
    # A slope is continued beyond the edge, where it would otherwise look like detail that never moves.
    extended = np.pad(picture, 4, "reflect", reflect_type="odd")
    details = smoothed(picture - smoothed(smoothed(extended, BINOMIAL), BINOMIAL)[4:-4, 4:-4])
    return details - np.median(details)


def has_features(picture: NDArray, noise: float) -> bool:
    """Returns whether enough stands out from a picture's noise, of this variance, for it to be matched."""
    return int((abs(_details_of(picture)) > CLEAR_FEATURE * (NOISE_IN_DETAIL * noise) ** 0.5).sum()) >= FEWEST_PIXELS


def _of_length_one(values: NDArray) -> NDArray:
    return values / (np.linalg.norm(values) + 1e-12)


def _normalised(picture: NDArray, noise: float) -> NDArray:
    sizes = abs(details := _details_of(picture))
    # Noise is taken out, or it would drown a few faint stars. It cannot be larger than the median detail shows.
    deviations = -NormalDist().inv_cdf(min(PIXELS_OF_NOISE / picture.size, SHARE_OF_NOISE) / 2)
    faintest = deviations * min((NOISE_IN_DETAIL * noise) ** 0.5, np.median(sizes) / 0.674)
    details = np.sign(details) * (sizes - faintest).clip(0)
    details = np.tanh(details / (LARGEST_DETAIL * np.median(sizes) + sizes.max() / 100 + 1e-12))
    # A fence or a tiled wall matches at every repeat. A copy without its few strong frequencies picks the right one.
    strengths = abs(spectrum := np.fft.rfft2(details)) + 1e-12
    evened = spectrum * (np.quantile(strengths, STRONGEST_FREQUENCIES) / strengths).clip(max=1)
    return _of_length_one(_of_length_one(details) + _of_length_one(np.fft.irfft2(evened, details.shape)))


def best_match(reference: NDArray, other: NDArray, noise: float, tries_every_turn: bool) -> Match | None:
    """Returns the match, or None if the pictures have too little in common. `noise` is their variance."""
    size, other = np.array(reference.shape), _normalised(other, noise)
    padded, centre = tuple(2 ** np.ceil(np.log2(1.5 * size)).astype(int)), (size[:, None] - 1) / 2
    spectrum = np.fft.rfft2(_normalised(reference, noise), padded).conj()
    places = np.indices(reference.shape).reshape(2, -1) - centre

    def at_angle(degrees: int) -> Match:
        cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        turn = np.array([[cosine, -sine], [sine, cosine]])
        rows, columns = np.rint(turn @ places + centre + 1).clip(0, size[:, None] + 1).astype(int)
        turned = np.pad(other, 1)[rows, columns].reshape(other.shape)
        correlations = np.fft.irfft2(spectrum * np.fft.rfft2(turned, padded), padded)
        peak, half = np.unravel_index(correlations.argmax(), padded), np.array(padded) // 2
        return Match(float(correlations[peak]), turn, turn @ ((peak + half) % padded - half))

    best = at_angle(0)
    # A telescope's meridian flip turns the picture by half a circle.
    for angles in [180], range(DEGREES_A_STEP, 360, DEGREES_A_STEP):
        turned = max(map(at_angle, angles), key=lambda match: match.correlation)
        best = turned if turned.correlation > best.correlation + GAIN_OF_A_TURN else best
        if best.correlation > GOOD_MATCH or not tries_every_turn:
            break
    return best if best.correlation > POOREST_MATCH else None
