"""Makes the `Settings` of a frame, in the order in which each needs the ones before it.

A setting that depends on the picture is measured on the pipeline that the settings so far give. The slow repairs are
added last, so that no measurement waits for them. They hardly change a frame's colours.
"""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.develop.noise import NO_NOISE
from demosaic.develop.pipeline import cleaned
from demosaic.develop.plan import Plan
from demosaic.develop.saturation import Saturation
from demosaic.develop.settings import Denoising, Settings
from demosaic.develop.signal import Pending
from demosaic.methods.method import Choice
from demosaic.methods.registry import DEFAULT, FOR_OTHER_PATTERNS, choose, preset_in
from demosaic.options import AUTO, Options
from demosaic.options.purpose import DefaultMethod
from demosaic.resolve.framing import choice_for, framing_for
from demosaic.resolve.lens import aberration_for, with_files_corrections
from demosaic.resolve.look import with_look, with_raw_output
from demosaic.resolve.other_filters import filters_of, polarisation_view
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.target import Target, encoding_for, target_for
from demosaic.resolve.white_balance import gains_for, lacks_a_balance
from demosaic.write.formats import Format

DEFAULT_HOT_SIGMA = 5.0
# A picture that is shrunk by these factors, with the denoiser and without it, gains little from `balanced`.
FAST_DENOISER_FROM, FAST_METHOD_FROM = 2.5, 6


def _method_for(pattern: Pattern, options: Options) -> Choice:
    choice, cause = choose(options.method, pattern.family), f"the pattern is {pattern.family}"
    if not choice.method.suits(pattern.family):
        if isinstance(options.method, DefaultMethod):
            return choose(FOR_OTHER_PATTERNS)
        name, scope, better = choice.method.name, choice.method.scope, choose("best", pattern.family).method.name
        raise InputError(f"{cause}, and {name} is for {scope} only; use --method {better}")
    if choice.median and not pattern.is_rgb:
        raise InputError(f"{cause}, and {choice} needs red, green and blue filters; use --method {FOR_OTHER_PATTERNS}")
    # Unless the noise is stated, a method's sigma keeps its default.
    return replace(choice, takes_noise=False) if choice.takes_noise and not options.noise else choice


def _check_fit(pattern: Pattern, options: Options, choice: Choice, output_format: Format | None) -> None:
    """Refuses the options and formats that cannot work with the pattern's filters."""
    if pattern.is_polarised and (options.white_balance or options.color_matrix or options.needs_denoiser):
        raise InputError("a polarisation sensor has no colours, which white balance, a matrix and the denoiser need")
    if not pattern.is_rgb and output_format and output_format.keeps_raw:
        raise InputError(f"the pattern is {pattern.family}, and a DNG needs red, green and blue filters; write a TIFF")
    if not pattern.is_rgb and options.needs_denoiser and choice.method.keeps_mosaic:
        raise InputError(f"the pattern is {pattern.family}, whose noise and blur are removed only from the picture")
    if options.green_balance and not pattern.is_bayer:
        raise InputError(f"the pattern is {pattern.family}, and --green-balance is for Bayer only")


def _first_settings(sensor: Sensor, options: Options, choice: Choice, target: Target) -> Settings:
    """Returns the settings that need no other stage to have run: levels, calibration, framing and encoding."""
    frame, is_float = sensor.frame, sensor.recorded.is_float
    # Only a mosaic that is passed on as it is has no use for the saturation level, which takes a moment to measure.
    is_needed = not choice.method.keeps_mosaic or target.keeps_raw or options.sharpen or options.highlights == "recover"
    saturation = sensor.saturation(options) if is_needed else Saturation.at_white(len(sensor.pattern.filters))
    geometry, shrinking, square_pixels = framing_for(frame, options, choice.method, target)
    # Floats have no limit unless a white is stated. The file's own is enough to rebuild them, but not to clip them.
    can_rebuild = sensor.pattern.is_rgb and bool(not is_float or options.white or frame.white)
    rebuilds = options.highlights == "recover" and can_rebuild
    limits = saturation.levels if rebuilds or options.white or not is_float else None
    pending = Pending(frame.camera.warps if frame.camera else ())
    keeps_saturated = bool(target.space) and not is_float
    return Settings(
        recorded=replace(sensor.recorded, geometry=geometry, saturation=limits, pending=pending),
        levels=sensor.levels,
        saturation=saturation,
        dtype=target.dtype,
        white=target.white,
        space=target.space,
        metadata=options.metadata or "all",
        is_cropped=bool(options.crop),
        calibration=sensor.calibration and replace(sensor.calibration, keeps_saturated=keeps_saturated),
        rebuilds_highlights=rebuilds,
        choice=choice_for(shrinking, choice, options),
        shrinking=shrinking,
        square_pixels=square_pixels,
        encoding=encoding_for(sensor, target, choice, is_exposed=bool(options.exposure)),
    )


def _is_fast_enough(settings: Settings, options: Options) -> bool:
    """Whether the picture is shrunk so far that the preset `fast` can take the place of the default one."""
    least = FAST_DENOISER_FROM if options.needs_denoiser else FAST_METHOD_FROM
    return bool(settings.shrinking and max(settings.shrinking.scale) >= least and preset_in(options.method) == DEFAULT)


def _with_filters(settings: Settings, options: Options) -> Settings:
    recorded, is_float = settings.recorded, settings.dtype.kind == "f"
    if recorded.pattern.is_rgb or settings.choice.method.keeps_mosaic:
        return settings
    view = polarisation_view(recorded, options.polar, is_float) if recorded.pattern.is_polarised else None
    return replace(settings, filters=filters_of(cleaned(settings), options.infrared), polarisation=view)


def _with_clipping(settings: Settings, options: Options, target: Target) -> Settings:
    """A result in the sensor's own colours is not clipped, except to take infrared off saturated samples."""
    recorded = settings.recorded
    if recorded.pattern.has_infrared and settings.filters:
        return settings if options.infrared == "only" else replace(settings, clipping_floor=-np.inf)
    if target.keeps_raw:
        return replace(settings, raises_saturated=not settings.choice.method.keeps_mosaic)
    if not settings.space or recorded.pattern.is_polarised:
        return settings
    if settings.dtype.kind == "f":
        return replace(settings, raises_saturated=True)
    # Noise below black is kept, except where a plain method is meant to give LibRaw's numbers.
    is_plain = recorded.frame.camera and not (settings.choice.method.curve or settings.shrinking)
    return replace(settings, clipping_floor=0.0 if is_plain else -np.inf)


def _with_colors(settings: Settings, sensor: Sensor, options: Options, target: Target) -> Settings:
    gains = gains_for(cleaned(settings), options, has_space=bool(target.space))
    settings = replace(settings, gains=gains, balances_greens=options.green_balance)
    settings = _with_clipping(_with_filters(settings, options), options, target)
    return with_raw_output(settings, sensor, options) if target.keeps_raw else with_look(settings, options)


def _with_repairs(settings: Settings, sensor: Sensor, options: Options) -> Settings:
    aberration = aberration_for(settings, sensor, options)
    strength = options.denoise or 0.0
    blur = sensor.blur(settings.saturation) if options.sharpen == AUTO else float(options.sharpen or 0)
    noise = sensor.noise if options.needs_noise or settings.choice.takes_noise else NO_NOISE
    if settings.space and settings.choice.method.curve:
        noise = noise._replace(at_black=sensor.noise_at_black)
    return replace(
        settings,
        recorded=replace(settings.recorded, noise=noise),
        removes_stripes=options.stripes == AUTO,
        hot_sigma=(options.hot_sigma or DEFAULT_HOT_SIGMA) if options.corrects_defects else None,
        aberration=aberration,
        denoising=Denoising(strength, blur, preset_in(options.method)) if strength or blur else None,
    )


def resolve(
    options: Options, sensor: Sensor, output_format: Format | None = None, result: tuple[np.dtype, float] | None = None
) -> Settings:
    """Without a format, the result is to be an array. `result` overrules its type and its white."""
    choice = _method_for(sensor.pattern, options)
    if options.photo and not choice.method.keeps_mosaic and lacks_a_balance(sensor, options):
        options = replace(options, white_balance=AUTO)
    _check_fit(sensor.pattern, options, choice, output_format)
    target = target_for(sensor, options, choice, output_format, result)
    with sensor.measuring_noise() if options.needs_noise else nullcontext():
        settings = _first_settings(sensor, options, choice, target)
        if not (is_fast_enough := _is_fast_enough(settings, options)):
            settings = _with_colors(with_files_corrections(settings, options, target), sensor, options, target)
    if is_fast_enough:
        return resolve(replace(options, method="fast"), sensor, output_format, result)
    return _with_repairs(settings, sensor, options)


def make_plan(frame: Frame, options: Options, frames: float = 1, result: tuple[np.dtype, float] | None = None) -> Plan:
    """Returns the plan for arrays made from one frame, or from this many `frames` like it."""
    return Plan.of(resolve(options, Sensor(frame, options), result=result), frames)
