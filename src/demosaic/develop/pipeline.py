"""The stages that develop a frame, in the order in which the picture passes through them.

A stage is a function from one `Signal` to the next. It adds steps, which hold plain numbers and do the arithmetic.
"""

from collections.abc import Sequence

import numpy as np

from demosaic import develop
from demosaic.core.dng_metadata import DngMetadata
from demosaic.core.frame import Frame
from demosaic.develop.plan import Plan
from demosaic.develop.sensor import Sensor
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target, space_of_result, type_of_result, white_of_result
from demosaic.methods.method import Choice
from demosaic.options import Options


def clean_mosaic(signal: Signal, sensor: Sensor, options: Options, target: Target) -> Signal:
    """From the recorded samples to a balanced mosaic in linear light, with black at 0 and white at 1."""
    signal = signal.then(sensor.levels, is_only_levelled=True)
    if sensor.calibration:
        signal = develop.calibration.calibrate(signal, sensor.calibration, target)
    if options.corrects_defects:
        signal = develop.defects.correct(signal, sensor.noise, options.hot_sigma)
    if signal.frame.camera:
        signal = develop.lens.correct_shading(signal, signal.frame.camera)
    signal = develop.white_balance.balance(signal, sensor.levels, options.white_balance, target)
    if options.green_balance:
        signal = develop.green_balance.balance(signal)
    return signal


def rebuild_highlights(signal: Signal, sensor: Sensor, options: Options) -> Signal:
    if options.highlights == "recover":
        signal = develop.highlights.rebuild(signal, sensor.saturation(signal.gains), options)
    return signal


def clip_highlights(signal: Signal, sensor: Sensor, options: Options, choice: Choice, target: Target) -> Signal:
    """Highlights that were not rebuilt are clipped where the first channel saturates, so that they are white.

    A result in the sensor's own colours is never clipped, and neither are floats that state no white.
    """
    if not target.space or target.keeps_raw:
        return signal
    unbounded = (signal.is_float and not options.white) or signal.balance_is_temporary or signal.highlights_are_rebuilt
    return develop.saturation.clip(signal, None if unbounded else sensor.saturation(signal.gains), choice, target)


def demosaic(signal: Signal, sensor: Sensor, options: Options, choice: Choice, target: Target) -> Signal:
    """From the mosaic to the picture, in linear light."""
    if options.fringes not in (None, "none") and not develop.lens.leaves_aberration_to_editor(signal, choice, target):
        signal = develop.aberration.correct(signal, sensor.aberration, target)
    if options.denoise:
        signal = develop.denoising.denoise(signal, sensor.noise, options, target)
    signal = clip_highlights(signal, sensor, options, choice, target)
    return develop.interpolation.interpolate(signal, choice, target)


def for_display(signal: Signal, cleaned: Signal, clipped: Signal, options: Options, target: Target) -> Signal:
    """From the camera's linear light to the numbers that are stored. Tone and exposure are measured on the mosaics."""
    matrix = develop.color_matrix.matrix_for(signal, options, target)
    exposure = develop.exposure.exposure_for(clipped, matrix, options.exposure, target)
    signal = develop.lens.correct_distortion(signal, target)
    signal = signal.then(*filter(None, [matrix, exposure]))
    tone = develop.tone.tone_for(signal, cleaned, matrix, exposure, options, target) if options.tone != "none" else None
    signal = signal.then(*filter(None, [tone or develop.exposure.roll_off_for(exposure, target)]))
    return develop.encoding.encode(signal, target)


def for_editor(
    signal: Signal, rebuilt: Signal, sensor: Sensor, options: Options, target: Target
) -> tuple[Signal, DngMetadata]:
    """Back to the camera's own values, in a range that holds all of the `rebuilt` mosaic."""
    values = develop.raw_output.range_for(signal, rebuilt)
    signal = develop.raw_output.mark_saturated(signal, values, sensor.saturation(signal.gains), options)
    signal = develop.lens.correct_distortion(signal, target)
    return develop.raw_output.encode(signal, values, options, target)


def chain(sensor: Sensor, options: Options, choice: Choice, target: Target) -> tuple[Signal, DngMetadata | None]:
    """The whole pipeline. For a DNG, it also gives what an editor must know."""
    framed = develop.framing.frame(sensor.recorded, options, choice)
    cleaned = clean_mosaic(framed, sensor, options, target)
    rebuilt = rebuild_highlights(cleaned, sensor, options)
    picture = demosaic(rebuilt, sensor, options, choice, target)
    if target.keeps_raw:
        return for_editor(picture, rebuilt, sensor, options, target)
    finished = for_display(picture, cleaned, clip_highlights(rebuilt, sensor, options, choice, target), options, target)
    if len(finished.steps) == len(framed.steps) + 3 and develop.encoding.needs_no_levels(finished, choice, target):
        # Only levels, the method and encoding are there, and plain means need no scaling to white and back.
        return develop.encoding.round_halves_up(develop.interpolation.interpolate(framed, choice, target), target), None
    return finished, None


def make_plan(
    frame: Frame,
    options: Options,
    storable: Sequence[str] = (),
    *,
    camera_data: bool = False,
    frames: float = 1,
    bgr: bool = False,
    result: tuple[np.dtype, float] | None = None,
    sensor: Sensor | None = None,
) -> Plan:
    """`storable` lists the depths that the output holds, the one for camera raw first; empty means any type.

    `frames` is how many frames the plan will serve. `result` overrules the result's type and its white.
    `bgr` reverses its channels. A `sensor` that is given is not measured again.
    """
    sensor = sensor or Sensor(frame, options)
    choice, dtype = develop.interpolation.method_for(sensor.pattern, options), type_of_result(frame, options, storable)
    space = None if choice.method.keeps_mosaic else space_of_result(frame, options)
    dtype, white = result or (dtype, white_of_result(frame, options, dtype, sensor.white, space is not None))
    signal, dng = chain(sensor, options, choice, Target(dtype, white, space, camera_data, bgr))
    return Plan(
        steps=list(signal.steps),
        choice=choice,
        pattern=sensor.pattern,
        sample_type=frame.samples.dtype,
        black=sensor.black,
        white=sensor.white,
        dtype=dtype,
        output_white=white,
        space=space,
        stored_area=frame.area,
        stored_orientation=frame.orientation,
        source_area=develop.framing.frame(sensor.recorded, options, choice).area,
        threads=signal.threads,
        engine=options.engine,
        frames=frames,
        dng=dng,
        locked=sensor.locked | {name: value for step in signal.steps for name, value in step.locked.items()},
    )
