"""The stages that develop a frame, in the order in which the picture passes through them.

A stage is a function from one `Signal` to the next. It adds steps, which hold plain numbers and do the arithmetic.
"""

from dataclasses import replace

from demosaic import develop
from demosaic.develop.sensor import Sensor
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.methods.method import Choice
from demosaic.options import AUTO, Options
from demosaic.write.dng_metadata import DngMetadata


def clean_mosaic(signal: Signal, sensor: Sensor, options: Options, target: Target) -> Signal:
    """From the recorded samples to a balanced mosaic in linear light, with black at 0 and white at 1."""
    signal = signal.then(sensor.levels, is_only_levelled=True)
    if sensor.calibration:
        signal = develop.calibration.calibrate(signal, sensor.calibration, target)
    if options.stripes == AUTO:
        signal = develop.stripes.correct(signal, sensor.noise)
    if options.corrects_defects:
        signal = develop.defects.correct(signal, sensor.noise, options.hot_sigma)
    if signal.frame.camera:
        signal = develop.lens.correct_shading(signal, signal.frame.camera, has_flat=bool(options.flat))
    signal = develop.white_balance.balance(signal, sensor.levels, options, target)
    if options.green_balance:
        signal = develop.green_balance.balance(signal)
    return signal


def rebuild_highlights(signal: Signal, sensor: Sensor, options: Options) -> Signal:
    if options.highlights == "recover":
        signal = develop.highlights.rebuild(signal, sensor.saturation, options)
    return signal


def clip_highlights(signal: Signal, sensor: Sensor, options: Options, choice: Choice, target: Target) -> Signal:
    """Highlights that were not rebuilt are clipped where the first channel saturates, so that they are white.

    A result in the sensor's own colours is never clipped, and neither are floats that state no white.
    """
    unbounded = (signal.is_float and not options.white) or signal.balance_is_temporary or signal.highlights_are_rebuilt
    if signal.pattern.has_infrared and not choice.method.keeps_mosaic:
        return (
            signal
            if unbounded
            else develop.other_filters.clip_with_infrared(signal, sensor.saturation, options.infrared)
        )
    if not target.space or target.keeps_raw or signal.pattern.is_polarised:
        return signal
    return develop.saturation.clip(signal, None if unbounded else sensor.saturation, choice, target)


def demosaic_other_filters(signal: Signal, sensor: Sensor, options: Options, choice: Choice, target: Target) -> Signal:
    """The denoiser knows only red, green and blue, so here it comes after the method."""
    filters = develop.other_filters.filters_of(signal, options.infrared)
    signal = clip_highlights(signal, sensor, options, choice, target)
    signal = develop.interpolation.interpolate(signal, choice, target, sensor, filters)
    if signal.pattern.is_polarised:
        return develop.polarisation.show(signal, options.polar, target)
    if not (options.denoise or sensor.sharpening):
        return signal
    return develop.denoising.denoise_picture(signal, sensor.noise, sensor.sharpening, filters, options)


def demosaic(signal: Signal, sensor: Sensor, options: Options, choice: Choice, target: Target) -> Signal:
    """From the mosaic to the picture, in linear light."""
    wants_no_fringes = options.fringes not in (None, "none")
    if wants_no_fringes and not develop.lens.leaves_aberration_to_editor(signal, options, choice, target):
        signal = develop.aberration.correct(signal, sensor.aberration, sensor.noise, options, target)
    if not (signal.pattern.is_rgb or choice.method.keeps_mosaic):
        return demosaic_other_filters(signal, sensor, options, choice, target)
    # In floats, saturated samples are raised instead of clipped, so they must be found before the denoiser moves them.
    if target.dtype.kind == "f":
        signal = clip_highlights(signal, sensor, options, choice, target)
    if options.denoise or sensor.sharpening:
        signal = develop.denoising.denoise(signal, sensor.noise, sensor.sharpening, options, target)
    if target.dtype.kind != "f":
        signal = clip_highlights(signal, sensor, options, choice, target)
    return develop.interpolation.interpolate(signal, choice, target, sensor)


def for_display(signal: Signal, cleaned: Signal, clipped: Signal, options: Options, target: Target) -> Signal:
    """From the camera's linear light to the numbers that are stored. Tone and exposure are measured on the mosaics."""
    matrix = develop.color_matrix.matrix_for(signal, options, target)
    exposure = develop.exposure.exposure_for(clipped, matrix, options.exposure, target)
    signal = signal.then(*filter(None, [matrix, exposure]))
    tone = develop.tone.tone_for(signal, cleaned, matrix, exposure, options, target) if options.tone != "none" else None
    signal = signal.then(tone) if tone else develop.exposure.keep_below_white(signal, exposure, target)
    return develop.encoding.encode(signal, target)


def for_editor(
    signal: Signal, cleaned: Signal, rebuilt: Signal, sensor: Sensor, options: Options, choice: Choice, target: Target
) -> tuple[Signal, DngMetadata]:
    """Back to the camera's own values, in a range that holds all of the `rebuilt` mosaic."""
    values = develop.raw_output.range_for(signal, rebuilt)
    signal = develop.raw_output.mark_saturated(signal, values, sensor.saturation, options)
    signal = develop.lens.correct_distortion(signal, options, choice, target)
    signal, dng = develop.raw_output.encode(signal, values, options, target)
    return signal, replace(
        dng, tone=develop.tone.for_preview(cleaned, dng, options) if options.tone != "none" else None
    )


def chain(sensor: Sensor, options: Options, choice: Choice, target: Target) -> tuple[Signal, DngMetadata | None]:
    """The whole pipeline. For a DNG, it also gives what an editor must know."""
    framed = develop.framing.frame(sensor.recorded, options, choice, target)
    cleaned = clean_mosaic(framed, sensor, options, target)
    rebuilt = rebuild_highlights(cleaned, sensor, options)
    picture = demosaic(rebuilt, sensor, options, choice, target)
    if target.keeps_raw:
        return for_editor(picture, cleaned, rebuilt, sensor, options, choice, target)
    picture = develop.lens.correct_distortion(picture, options, choice, target)
    picture = develop.framing.make_pixels_square(picture, options, choice, target)
    finished = for_display(picture, cleaned, clip_highlights(rebuilt, sensor, options, choice, target), options, target)
    if len(finished.steps) == len(framed.steps) + 3 and develop.encoding.needs_no_levels(finished, choice, target):
        # Only levels, the method and encoding are there, and plain means need no scaling to white and back.
        picture = develop.interpolation.interpolate(framed, choice, target, sensor)
        return develop.encoding.round_halves_up(picture, target), None
    return finished, None
