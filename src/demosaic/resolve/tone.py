"""Chooses the tone curve: the user's, the standard one, or one that is fitted to the camera's own preview."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.quantiles import quantile
from demosaic.core.spaces import SRGB
from demosaic.develop.clipping import Clipping
from demosaic.develop.signal import Signal
from demosaic.develop.tone import Curve, toned

LIFTS, CONTRASTS = (-4, 6), np.linspace(0.9, 1.8, 10)
QUANTILES = np.linspace(0.02, 0.98, 49)
MOST_COLORS = 6000
# Each unit of contrast away from the standard counts as this much error, which settles fits that are otherwise equal.
PULL_TO_STANDARD = 0.02
# A preview's rows and columns that stay below this level of 255 are a border, if its shape is not the frame's.
BORDER_LEVEL = 16
# The BaselineExposure of still cameras stays below this many stops.
USUAL_BASELINE = 1.0
# Middle grey lies about a stop lower in a raw file than in a finished picture.
STANDARD = Curve(1.3, 1.3)
# After an automatic exposure, the lift aims at this mean sRGB value. The limit keeps snow from turning a dull grey.
USUAL_MEAN, LEAST_METERED_LIFT = 0.44, -0.3


def _shown(colors: NDArray, curve: Curve, peak: float) -> NDArray:
    """Returns the mean of each colour's sRGB values after the curve."""
    return SRGB.transfer.encode(toned(colors, curve, peak)).mean(axis=0)


def _some_of(colors: NDArray) -> NDArray:
    """Returns 3 x N of the N x 3 colours, as few as a fit needs."""
    return colors[np.random.default_rng(0).permutation(len(colors))[:MOST_COLORS]].T.astype(np.float32, "C")


def _with_mean(mean: float, colors: NDArray, contrast: float, peak: float, lifts: tuple[float, float]) -> Curve:
    """Returns the curve that shows the colours nearest to this mean sRGB value, with a lift in the given range."""
    low, high = lifts
    for _ in range(10):
        curve = Curve((low + high) / 2, contrast)
        low, high = (curve.lift, high) if _shown(colors, curve, peak).mean() < mean else (low, curve.lift)
    return curve


def _without_border(preview: NDArray, aspect: float) -> NDArray:
    """Removes the black bars with which cameras fill a preview out to a fixed shape."""
    height, width, _ = preview.shape
    rows, columns = max(round(height - width / aspect) // 2, 0), max(round(width - height * aspect) // 2, 0)
    bar = preview[: rows * 3 // 4] if rows else preview[:, : columns * 3 // 4]
    is_border = bar.size and bar.max() < BORDER_LEVEL
    return preview[rows : height - rows, columns : width - columns] if is_border else preview


def _fitted_to(preview: NDArray, aspect: float, colors: NDArray, peak: float) -> Curve | None:
    """Returns the curve that best gives a frame the preview's brightness and contrast, or None for a blank preview.

    `colors` is N x 3 of the frame's linear sRGB, `peak` is the light that is to become white, and `aspect` is the
    frame's width over its height. Only histograms are compared, so the two need not line up.
    """
    wanted = _without_border(preview, aspect)[::2, ::2].mean(axis=2, dtype=np.float32) / 255
    if not 0.004 < wanted.mean() < 0.996:
        return None
    colors, mean, quantiles = _some_of(colors), wanted.mean(), quantile(wanted.ravel(), QUANTILES)

    def error(curve: Curve) -> float:
        gaps = quantile(_shown(colors, curve, peak), QUANTILES) - quantiles
        return np.mean(gaps**2) + (PULL_TO_STANDARD * (curve.contrast - STANDARD.contrast)) ** 2

    return min((_with_mean(mean, colors, each, peak, LIFTS) for each in CONTRASTS.round(2).tolist()), key=error)


def metered(curve: Curve, colors: NDArray, peak: float, stops: float) -> Curve:
    """Returns the curve with a lift that suits N x 3 colours in linear sRGB, whose highlights are exposed to white.

    A scene of low contrast is then bright enough, and the usual lift would bleach it. If the exposure has darkened the
    frame by some `stops` to hold its highlights, the lift may make up for those.
    """
    lifts = LEAST_METERED_LIFT, STANDARD.lift + max(-stops, 0)
    return _with_mean(USUAL_MEAN, _some_of(colors), curve.contrast, peak, lifts)


def curve_for(wanted: str | tuple[float, ...], mosaic: Signal, to_srgb: NDArray, baseline: float, peak: float) -> Curve:
    """Returns the curve for a value of `--tone`.

    The camera's curve is fitted at the file's `baseline` exposure, so that `--exposure` still changes the result.
    """
    if isinstance(wanted, tuple):
        return Curve(*wanted)
    if wanted == "camera" and (preview := mosaic.frame.preview()) is not None:
        colors, area = mosaic.then(Clipping(0.0, 1.0)).survey() @ to_srgb.T * 2.0**baseline, mosaic.frame.area
        if curve := _fitted_to(preview, area.width / area.height, colors, peak):
            return curve
    # A file that asks for a large exposure of its own, as a cinema camera's does, needs less lift.
    already = max(baseline - USUAL_BASELINE, 0)
    return STANDARD._replace(lift=max(STANDARD.lift - already, 0.0))
