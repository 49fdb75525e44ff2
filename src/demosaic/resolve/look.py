"""Chooses how the picture looks: its colour matrix, exposure and tone. For a DNG, the editor is to start from them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import to_srgb_for
from demosaic.core.errors import warn
from demosaic.core.frame import Camera
from demosaic.core.quantiles import quantile
from demosaic.develop.color_matrix import ColorMatrix
from demosaic.develop.exposure import Exposure, HuePreservingClip, RollOff
from demosaic.develop.pipeline import cleaned, restored
from demosaic.develop.settings import Settings
from demosaic.develop.signal import Gains
from demosaic.develop.tone import Tone, peak_for
from demosaic.develop.white_balance import balance
from demosaic.engine.step import Step
from demosaic.options import AUTO, Options
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.tone import curve_for, metered

# An automatic exposure leaves this share of the picture below white.
SHARE_BELOW_WHITE = 0.995


def baseline_of(settings: Settings) -> float:
    """Returns the exposure in stops that the file asks for. It applies only to a picture in a colour space."""
    camera = settings.recorded.frame.camera
    return camera.baseline_exposure if camera and settings.space else 0.0


def _to_linear_srgb(camera: Camera | None, gains: Gains, wanted: str | tuple[float, ...] | None) -> NDArray:
    if isinstance(wanted, tuple):
        return np.reshape(wanted, (3, 3))
    known = camera or Camera()
    matrix = known.to_srgb if wanted == "daylight" else to_srgb_for(known, np.array(gains.of_colors))
    if matrix is None and (camera or wanted):
        warn("the file has no usable colour matrix; taking the camera's colours as sRGB (see --color-matrix)")
    return np.eye(3) if matrix is None else matrix


def _matrix_for(settings: Settings, wanted: str | tuple[float, ...] | None) -> ColorMatrix | None:
    if not (space := settings.space):
        return None
    matrix, gains = np.eye(3), settings.gains or settings.recorded.gains
    if space.is_calibrated:
        matrix = space.from_linear_srgb @ _to_linear_srgb(settings.recorded.frame.camera, gains, wanted)
    return ColorMatrix(tuple(map(tuple, (matrix / gains.of_colors if gains.are_temporary else matrix).tolist())))


def _given_exposure(settings: Settings, wanted: float | str | None) -> Exposure | None:
    return Exposure(baseline_of(settings) + float(wanted or 0)) if settings.space or wanted else None


def _automatic_exposure(colors: NDArray, matrix: ColorMatrix | None) -> Exposure:
    brightest = quantile((matrix.matrix @ colors.T if matrix else colors.T).max(axis=0), SHARE_BELOW_WHITE)
    return Exposure(-float(np.log2(brightest)) if brightest > 1e-9 else 0.0)


def _peak(settings: Settings, stops: float) -> float:
    """Returns the light of a saturated area at this exposure, but no less than white."""
    limit = max(settings.gains.of_filters) if settings.rebuilds_highlights and settings.gains else 1.0
    return peak_for(limit * 2.0**stops)


def with_look(settings: Settings, options: Options) -> Settings:
    matrix = _matrix_for(settings, options.color_matrix)
    # The colours of whole cells stand in for the method's picture, which may be slow to make.
    colors = restored(settings).survey() if options.exposure == AUTO else None
    exposure = _given_exposure(settings, options.exposure) if colors is None else _automatic_exposure(colors, matrix)
    if not (settings.space and matrix and exposure):
        return replace(settings, exposure=exposure)
    baseline, tone = baseline_of(settings), None
    below_white: list[Step] = []
    if options.tone != "none":
        to_srgb = np.linalg.solve(settings.space.from_linear_srgb, matrix.matrix)
        curve = curve_for(options.tone, cleaned(settings), to_srgb, baseline, _peak(settings, baseline))
        peak = _peak(settings, exposure.stops)
        if colors is not None and not isinstance(options.tone, tuple):
            curve = metered(curve, colors @ to_srgb.T * 2.0**exposure.stops, peak, exposure.stops)
        tone = Tone(curve, peak)
    elif settings.dtype.kind != "f" and not settings.space.transfer.is_linear:
        # The output would clip what the file's own exposure or the rebuilding of highlights has lifted above white.
        if (lifted := min(baseline, exposure.stops)) > 0.001 and colors is None:
            below_white.append(RollOff(2.0**lifted))
        if settings.rebuilds_highlights:
            below_white.append(HuePreservingClip())
    return replace(settings, matrix=matrix, exposure=exposure, tone=tone, below_white=tuple(below_white))


def _editors_gains(settings: Settings, camera: Camera, options: Options) -> NDArray:
    """Returns the white balance that the editor is to start from. A mosaic has usually not been through it."""
    if options.white_balance == "none":
        return np.ones(3)
    if settings.gains:
        return np.array(settings.gains.of_colors)
    return next(gains for gains in (camera.as_shot, camera.daylight, np.ones(3)) if gains is not None)


def with_raw_output(settings: Settings, sensor: Sensor, options: Options) -> Settings:
    from demosaic.develop.raw_output import RawOutput
    from demosaic.develop.raw_output.headroom import ROOM_FOR_HIGHLIGHTS, range_for

    camera = sensor.frame.camera or Camera()
    gains, baseline = _editors_gains(settings, camera, options), camera.baseline_exposure
    if isinstance(matrix := options.color_matrix, tuple):
        # A profile's tables refine the matrices that they came with, and would spoil another.
        camera = replace(camera, to_srgb=np.reshape(matrix, (3, 3)), daylight=None, calibrations=(), profile_fields={})
    if options.denoise or settings.shrinking:
        camera = replace(camera, noise_profile=None)
    exposure = baseline + (0 if options.exposure == AUTO else float(options.exposure or 0))
    # Room would darken every DNG of --photo in the editors that ignore BaselineExposure, and they rebuild highlights.
    room = ROOM_FOR_HIGHLIGHTS if settings.rebuilds_highlights and not options.photo else 1.0
    values = range_for(restored(settings), settings.choice.method.keeps_mosaic, room)
    raw = RawOutput(
        settings.dtype, values, sensor.peak, camera, gains, exposure, settings.is_cropped, bool(settings.shrinking)
    )
    if options.tone != "none":
        mosaic, relative = cleaned(settings), tuple((gains / gains.min()).tolist())
        mosaic = mosaic if settings.gains else balance(mosaic, Gains(relative, relative))
        raw = replace(raw, curve=curve_for(options.tone, mosaic, raw.to_srgb, baseline, max(2.0**baseline, 1.0)))
    return replace(settings, raw=raw)
