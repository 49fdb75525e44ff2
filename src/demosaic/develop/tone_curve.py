"""The tone curve, and the fitting of it to a camera's own picture."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.spaces import SRGB

DARKEST, BRIGHTEST = 1e-9, 1e4
LIFTS, CONTRASTS = (-4, 6), np.linspace(0.9, 1.8, 10)
QUANTILES = np.linspace(0.02, 0.98, 49)
MOST_COLOURS = 6000
# Each unit of contrast away from the standard counts as this much error, which decides where a preview says little.
PULL_TO_STANDARD = 0.02
# A preview's rows and columns that stay below this level of 255 are a border, if its shape is not the frame's.
BORDER_LEVEL = 16


class Curve(NamedTuple):
    """Light is lifted by `lift` stops and raised to the power `contrast`, and then bent towards white."""

    lift: float
    contrast: float


# Middle grey lies about a stop lower in a raw file than in a finished picture.
STANDARD = Curve(1.3, 1.3)


def bent(light: Any, gain: float, contrast: float) -> Any:
    """From an array or a plane of light between `DARKEST` and `BRIGHTEST` to values that approach 1."""
    power = (light * gain) ** contrast
    root = np.sqrt if isinstance(power, np.ndarray | float) else type(power).sqrt
    return power / root(power * power + 1)


def _shown(colours: NDArray, curve: Curve, peak: float) -> NDArray:
    """The mean of each colour's sRGB values after the curve, worked out as the step does it."""
    light, gain = colours.clip(DARKEST, peak), 2.0**curve.lift
    ends = np.stack([light.min(axis=0), light.max(axis=0)])
    low, high = bent(ends, gain, curve.contrast) / bent(peak, gain, curve.contrast)
    return SRGB.transfer.encode(low + (light - ends[0]) * (high - low) / (ends[1] - ends[0] + DARKEST)).mean(axis=0)


def _without_border(preview: NDArray, aspect: float) -> NDArray:
    """Cameras fill a preview out to a fixed shape with black."""
    height, width, _ = preview.shape
    rows, columns = max(round(height - width / aspect) // 2, 0), max(round(width - height * aspect) // 2, 0)
    bar = preview[: rows * 3 // 4] if rows else preview[:, : columns * 3 // 4]
    is_border = bar.size and bar.max() < BORDER_LEVEL
    return preview[rows : height - rows, columns : width - columns] if is_border else preview


def fitted_to(preview: NDArray, aspect: float, colours: NDArray, peak: float) -> Curve | None:
    """The curve that gives a frame the preview's mean brightness, and its spread of tones as nearly as may be.

    `colours` is N x 3 of the frame's linear sRGB, `peak` the light that is to become white, and `aspect` the frame's
    width over its height. Only histograms are compared, so the two need not line up. None for a blank preview.
    """
    wanted = _without_border(preview, aspect)[::2, ::2].mean(axis=2, dtype=np.float32) / 255
    if not 0.004 < wanted.mean() < 0.996:
        return None
    chosen = np.random.default_rng(0).permutation(len(colours))[:MOST_COLOURS]
    colours, mean, quantiles = colours[chosen].T.astype(np.float64, "C"), wanted.mean(), np.quantile(wanted, QUANTILES)

    def as_bright(contrast: float) -> Curve:
        low, high = map(float, LIFTS)
        for _ in range(10):
            curve = Curve((low + high) / 2, contrast)
            low, high = (curve.lift, high) if _shown(colours, curve, peak).mean() < mean else (low, curve.lift)
        return curve

    def error(curve: Curve) -> float:
        gaps = np.quantile(_shown(colours, curve, peak), QUANTILES) - quantiles
        return np.mean(gaps**2) + (PULL_TO_STANDARD * (curve.contrast - STANDARD.contrast)) ** 2

    return min(map(as_bright, CONTRASTS.round(2).tolist()), key=error)
