"""Measures how much the lens and the sensor's anti-aliasing filter have blurred a frame.

Blur weakens fine detail more than coarse detail. The ratio of the two is taken in the green samples of the patches
with most contrast, and compared with the ratio that a sharp photograph would have behind each amount of blur.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.core.quantiles import quantile
from demosaic.develop.noise import Noise
from demosaic.develop.noise.patches import Patches, layout_of
from demosaic.develop.saturation import Saturation

GREEN = 1
# A little blur may be the scene's own, so the result rises from nothing at SMALLEST to the full value at CERTAIN. A
# picture with more than LARGEST is out of focus, and is not forced.
SMALLEST, CERTAIN, LARGEST = 0.35, 0.55, 1.0
# These are the two bands of detail, as fractions of a patch's basis vectors, which run from coarse to fine.
COARSE, FINE = (0.22, 0.52), (0.77, 1.0)
# Among this share of patches with most contrast, this quantile of sharpness counts, as parts may be out of focus.
CONTRASTY_SHARE, SHARP_QUANTILE = 0.1, 0.75
# A patch counts if its coarse detail has this many times the power of the noise. If too few do, the best of the weaker
# ones make up the number, as real frames often have little detail that stands clear of their noise.
CLEAR_DETAIL, LEAST_DETAIL, FEWEST_PATCHES = 20, 5, 24
# A patch in which one sample explains this share of the fine detail holds a hot pixel.
LONE_SAMPLE = 0.8
# Clipping steepens an edge, so a patch must stay below this share of the saturation level.
UNCLIPPED = 0.95
# The power of a sharp photograph falls with the frequency to this exponent.
SPECTRAL_EXPONENT = 2.6
_BLURS, _FREQUENCIES = np.linspace(0, 1.2, 25), np.fft.fftfreq(32)


class _Bands(NamedTuple):
    """The basis vectors of the two bands, as columns, and the ratio of their power behind each of _BLURS."""

    coarse: NDArray
    fine: NDArray
    ratios: NDArray


@lru_cache(maxsize=16)
def _bands(cell: Pattern) -> _Bands:
    places = np.argwhere(layout_of(cell) == GREEN)
    squares = _FREQUENCIES[:, None] ** 2 + _FREQUENCIES**2
    squares[0, 0] = 1  # The basis ignores the mean, so any power will do for it.
    variances = _BLURS[:, None, None] ** 2
    spectra = squares ** (-SPECTRAL_EXPONENT / 2) * np.exp(-4 * np.pi**2 * variances * squares)
    down, right = np.moveaxis(places[:, None] - places, 2, 0)
    covariances = np.fft.ifft2(spectra).real[:, down, right]
    not_flat = np.linalg.svd(np.ones((len(places), 1)))[0][:, 1:]
    # The basis is that of a blurred picture, so that coarse detail does not leak into the fine band.
    basis = not_flat @ np.linalg.eigh(not_flat.T @ covariances[len(_BLURS) * 2 // 3] @ not_flat)[1][:, ::-1]
    coarse, fine = (basis[:, slice(*(round(share * basis.shape[1]) for share in band))] for band in (COARSE, FINE))
    of_coarse, of_fine = (((covariances @ band) * band).sum(axis=1).mean(axis=1) for band in (coarse, fine))
    return _Bands(coarse.astype(np.float32), fine.astype(np.float32), of_fine / of_coarse)


def measure(patches: Patches, cell: Pattern, noise: Noise, saturation: Saturation) -> float:
    """Returns the blur in pixels, or 0 without green filters or detail. The patches start at the corner of `cell`."""
    if not cell.is_rgb:
        return 0.0
    bands, greens = _bands(cell), patches.samples[:, patches.colors == GREEN]
    if greens.shape[1] != len(bands.fine):
        return 0.0
    of_noise = noise.shot[GREEN] * greens.mean(axis=1).clip(0) + noise.read[GREEN] + 1e-10
    in_fine = greens @ bands.fine
    coarse, fine = (np.square(each).mean(axis=1) for each in (greens @ bands.coarse, in_fine))
    explained = (np.square(in_fine @ bands.fine.T) / np.square(bands.fine).sum(axis=1)).max(axis=1)
    is_unclipped = greens.max(axis=1) < UNCLIPPED * saturation.levels[GREEN]
    is_sound = is_unclipped & (explained < LONE_SAMPLE * fine * in_fine.shape[1])
    contrast = np.where(is_sound, coarse / of_noise, 0)
    chosen = np.argsort(-contrast)[: max(int(CONTRASTY_SHARE * len(contrast)), FEWEST_PATCHES)]
    chosen = chosen[: max((contrast[chosen] > CLEAR_DETAIL).sum(), FEWEST_PATCHES)]
    if len(chosen) < FEWEST_PATCHES or contrast[chosen[-1]] < LEAST_DETAIL:
        return 0.0
    ratio = float(quantile((fine - of_noise)[chosen] / (coarse - of_noise)[chosen], SHARP_QUANTILE))
    blur = float(np.interp(-np.log(max(ratio, 1e-9)), -np.log(bands.ratios), _BLURS**2)) ** 0.5
    return round(float(np.interp(blur, (SMALLEST, CERTAIN, LARGEST), (0, CERTAIN, LARGEST))), 2)
