"""The tone curve, which gives linear light the brightness and contrast of a finished picture."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.spaces import SRGB
from demosaic.develop.color_matrix import ColorMatrix
from demosaic.develop.exposure import Exposure
from demosaic.develop.saturation import Clipping
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.develop.white_balance import WhiteBalance
from demosaic.engine.step import Step
from demosaic.options import Options
from demosaic.planes import Argument, Plane, Rgb, maximum, minimum
from demosaic.write.dng_metadata import DngMetadata

DARKEST, BRIGHTEST = 1e-9, 1e4
LIFTS, CONTRASTS = (-4, 6), np.linspace(0.9, 1.8, 10)
QUANTILES = np.linspace(0.02, 0.98, 49)
MOST_COLORS = 6000
# Each unit of contrast away from the standard counts as this much error, which decides where a preview says little.
PULL_TO_STANDARD = 0.02
# A preview's rows and columns that stay below this level of 255 are a border, if its shape is not the frame's.
BORDER_LEVEL = 16
# In stops. Still cameras' BaselineExposure stays below this.
USUAL_BASELINE = 1.0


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


@dataclass(frozen=True)
class Tone(Step):
    """`peak` becomes white. The curve moves a pixel's highest and lowest channel, and the third keeps its place
    between them. So hue stays as it is, and a colour that grows too bright pales towards white.
    """

    name = "tone"
    curve: Curve
    peak: float

    def apply(self, picture: Rgb) -> Rgb:
        gain, contrast, peak = Argument(2.0**self.curve.lift), Argument(self.curve.contrast), Argument(self.peak)
        to_white = Argument(1 / bent(self.peak, gain, contrast))

        def toned(*channels: Plane) -> list[Plane]:
            red, green, blue = light = [channel.clip(DARKEST) for channel in channels]
            lowest, highest = minimum(minimum(red, green), blue), maximum(maximum(red, green), blue)
            low, high = (bent(end.clip(high=peak), gain, contrast) * to_white for end in (lowest, highest))
            slope = (high - low) / (highest - lowest + DARKEST)
            return [(channel - lowest) * slope + low for channel in light]

        return picture.by_pixel(toned)

    def describe(self) -> str:
        return f"tone (lift {self.curve.lift:+.2f} stops, contrast {self.curve.contrast:g})"

    @property
    def facts(self) -> dict[str, Any]:
        return {"tone": np.round(self.curve, 4).tolist()}

    @property
    def locked(self) -> dict[str, Any]:
        return {"tone": tuple(self.curve)}


def _toned(colors: NDArray, curve: Curve, peak: float) -> NDArray:
    """What the step makes of colours whose first axis is the channel."""
    light, gain = colors.clip(DARKEST, peak), 2.0**curve.lift
    ends = np.stack([light.min(axis=0), light.max(axis=0)])
    low, high = bent(ends, gain, curve.contrast) / bent(peak, gain, curve.contrast)
    return low + (light - ends[0]) * (high - low) / (ends[1] - ends[0] + DARKEST)


def _shown(colors: NDArray, curve: Curve, peak: float) -> NDArray:
    """The mean of each colour's sRGB values after the curve."""
    return SRGB.transfer.encode(_toned(colors, curve, peak)).mean(axis=0)


def _without_border(preview: NDArray, aspect: float) -> NDArray:
    """Cameras fill a preview out to a fixed shape with black."""
    height, width, _ = preview.shape
    rows, columns = max(round(height - width / aspect) // 2, 0), max(round(width - height * aspect) // 2, 0)
    bar = preview[: rows * 3 // 4] if rows else preview[:, : columns * 3 // 4]
    is_border = bar.size and bar.max() < BORDER_LEVEL
    return preview[rows : height - rows, columns : width - columns] if is_border else preview


def fitted_to(preview: NDArray, aspect: float, colors: NDArray, peak: float) -> Curve | None:
    """The curve that gives a frame the preview's mean brightness, and its spread of tones as nearly as may be.

    `colors` is N x 3 of the frame's linear sRGB, `peak` the light that is to become white, and `aspect` the frame's
    width over its height. Only histograms are compared, so the two need not line up. None for a blank preview.
    """
    wanted = _without_border(preview, aspect)[::2, ::2].mean(axis=2, dtype=np.float32) / 255
    if not 0.004 < wanted.mean() < 0.996:
        return None
    chosen = np.random.default_rng(0).permutation(len(colors))[:MOST_COLORS]
    colors, mean, quantiles = colors[chosen].T.astype(np.float64, "C"), wanted.mean(), np.quantile(wanted, QUANTILES)

    def as_bright(contrast: float) -> Curve:
        low, high = map(float, LIFTS)
        for _ in range(10):
            curve = Curve((low + high) / 2, contrast)
            low, high = (curve.lift, high) if _shown(colors, curve, peak).mean() < mean else (low, curve.lift)
        return curve

    def error(curve: Curve) -> float:
        gaps = np.quantile(_shown(colors, curve, peak), QUANTILES) - quantiles
        return np.mean(gaps**2) + (PULL_TO_STANDARD * (curve.contrast - STANDARD.contrast)) ** 2

    return min(map(as_bright, CONTRASTS.round(2).tolist()), key=error)


def _peak(signal: Signal, stops: float) -> float:
    """The light of a saturated area at this exposure, unless that is below white."""
    limit = max(signal.gains) if signal.highlights_are_rebuilt else 1.0
    return min(max(limit * 2.0**stops, 1.0), BRIGHTEST)


def _standard_curve(exposure: Exposure) -> Curve:
    """A file that asks for a large exposure of its own, as a cinema camera's does, needs less lift."""
    already = 0 if exposure.measured else max(exposure.baseline - USUAL_BASELINE, 0)
    return STANDARD._replace(lift=max(STANDARD.lift - already, 0.0))


def _curve_for(mosaic: Signal, to_srgb: NDArray, exposure: Exposure, peak: float, options: Options) -> Curve:
    """The camera's is fitted at the file's own exposure, so that `--exposure` still brightens or darkens the result."""
    if isinstance(options.tone, tuple):
        return Curve(*options.tone)
    if options.tone != "camera" or (preview := mosaic.frame.preview()) is None:
        return _standard_curve(exposure)
    colors, area = mosaic.then(Clipping(0.0, 1.0)).survey() @ to_srgb.T * 2.0**exposure.baseline, mosaic.frame.area
    if (curve := fitted_to(preview, area.width / area.height, colors, peak)) is None:
        return _standard_curve(exposure)
    # An automatic exposure has already chosen the brightness.
    return curve._replace(lift=STANDARD.lift) if exposure.measured else curve


def for_preview(mosaic: Signal, dng: DngMetadata, options: Options) -> Callable[[NDArray], NDArray]:
    """The curve for a DNG's preview, as a function of H x W x 3 in linear sRGB."""
    if not mosaic.balance:
        mosaic = mosaic.then(WhiteBalance(tuple((dng.gains / dng.gains.min()).tolist())))
    baseline, peak = dng.camera.baseline_exposure, min(max(2.0**dng.exposure, 1.0), BRIGHTEST)
    curve = _curve_for(mosaic, dng.to_srgb, Exposure(baseline, baseline), max(2.0**baseline, 1.0), options)
    return lambda light: np.moveaxis(_toned(np.moveaxis(light, -1, 0), curve, peak), 0, -1)


def tone_for(
    signal: Signal,
    mosaic: Signal,
    matrix: ColorMatrix | None,
    exposure: Exposure | None,
    options: Options,
    target: Target,
) -> Tone | None:
    """For `signal`, which has been through `matrix` and `exposure`. The camera's curve is fitted to `mosaic`."""
    if signal.is_mosaic:
        if options.asks_for_tone:
            warn("--tone has no effect: this output keeps the sensor's linear values")
        return None
    if not (target.space and matrix and exposure):
        warn("--tone has no effect on a bare mosaic; add --color srgb if its samples are linear")
        return None
    to_srgb = np.linalg.solve(target.space.from_linear_srgb, matrix.matrix)
    curve = _curve_for(mosaic, to_srgb, exposure, _peak(signal, exposure.baseline), options)
    return Tone(curve, _peak(signal, exposure.stops))
