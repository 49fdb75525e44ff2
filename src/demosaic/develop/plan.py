"""A plan: the list of steps that develops a frame, decided once before any tile is touched."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import ColorSpace
from demosaic.develop import framing
from demosaic.develop.interpolation import Interpolation, method_for
from demosaic.develop.pipeline import chain
from demosaic.develop.sensor import Sensor
from demosaic.develop.target import target_for
from demosaic.develop.white_balance import lacks_a_balance
from demosaic.engine.backends import Backend
from demosaic.engine.scheduler import Pipeline
from demosaic.engine.step import Step
from demosaic.methods.learned.table import weights_checksum
from demosaic.methods.method import Choice
from demosaic.options import AUTO, Options
from demosaic.planes import Grid, Rgb
from demosaic.write.dng_metadata import DngMetadata
from demosaic.write.formats import Format

Wanted = TypeVar("Wanted", bound=Step)


@dataclass
class Plan:
    """A plan serves every frame of the same size, type and pattern. `frames` is how many are expected.

    `black` and `white` are the levels of the samples, and `output_white` is what white becomes in `dtype`. `space` is
    None for a bare mosaic that is only interpolated. `pattern` and the repeating `black` start at the samples' corner.
    """

    steps: list[Step]
    choice: Choice
    pattern: Pattern
    sample_type: np.dtype
    black: NDArray
    white: float
    dtype: np.dtype
    output_white: float
    space: ColorSpace | None
    stored_area: Region
    stored_orientation: Orientation
    # The part of the stored samples that the picture shows.
    source_area: Region
    threads: int
    engine: str
    frames: float = 1
    # For a DNG: what an editor must know of the result.
    dng: DngMetadata | None = None
    # The options that would give other frames what was measured on this one or taken from its file.
    locked: dict[str, Any] = field(default_factory=dict)
    # False if something was measured on a frame that shows nothing. Then the next frame needs a plan of its own.
    is_settled: bool = True
    # The value of `--metadata`, and whether `--crop` has cut some of the picture away.
    metadata: str = "all"
    is_cropped: bool = False

    def find(self, kind: type[Wanted]) -> Wanted | None:
        return next((step for step in self.steps if isinstance(step, kind)), None)

    @property
    def area(self) -> Region:
        """The part of the last step's result that is the picture."""
        return reduce(lambda area, step: step.area(area), self.steps, self.stored_area)

    @property
    def orientation(self) -> Orientation:
        return reduce(lambda turn, step: step.orientation(turn), self.steps, self.stored_orientation)

    @property
    def facts(self) -> dict[str, Any]:
        return {name: value for step in self.steps for name, value in step.facts.items()}

    @property
    def method_name(self) -> str:
        """What makes the picture: the chosen method, or the denoiser that runs in a preset's place."""
        return next((name for step in reversed(self.steps) if (name := step.method_name)), str(self.choice))

    @property
    def weights(self) -> dict[str, str]:
        """The checksums of the networks that run, by name."""
        return {name: weights_checksum(name) for step in self.steps for name in step.weights}

    @cached_property
    def pipeline(self) -> Pipeline:
        method, area = self.choice.method, self.area
        obstacle = f"{method.name} is a plug-in" if method.function else None
        pixels = area.height * area.width * method.binning**2 * self.frames
        return Pipeline(self.steps, self.pattern, (self.sample_type, self.dtype), self.engine, pixels, obstacle)

    @property
    def backend(self) -> Backend:
        """Which engine runs, and why."""
        return self.pipeline.backend


def with_function(plan: Plan, function: Callable[[Grid], Rgb]) -> Plan:
    """The same plan, with a function in the plane language in place of its built-in method."""
    steps = [replace(step, function=function) if isinstance(step, Interpolation) else step for step in plan.steps]
    return replace(plan, steps=steps)


def _measures(options: Options) -> bool:
    """Whether the options leave anything to be measured on the picture."""
    wants_noise = options.needs_denoiser or options.corrects_defects or options.stripes == AUTO
    automatic = options.white_balance, options.exposure, options.fringes, options.sharpen
    return (wants_noise and not options.noise) or AUTO in automatic


def _check_fit(pattern: Pattern, options: Options, choice: Choice, output_format: Format | None) -> None:
    """Options and formats that do not go with these filters."""
    if options.infrared is not None and not pattern.has_infrared:
        warn(f"--infrared has no effect: the pattern is {pattern.family}, and has no infrared sites")
    if options.polar and not pattern.is_polarised:
        warn(f"--polar has no effect: the pattern is {pattern.family}, and has no polarisers")
    if pattern.is_polarised and (options.white_balance or options.color_matrix or options.needs_denoiser):
        raise InputError("a polarisation sensor has no colours, which white balance, a matrix and the denoiser need")
    if not pattern.is_rgb and output_format and output_format.keeps_raw:
        raise InputError(f"the pattern is {pattern.family}, and a DNG needs red, green and blue filters; write a TIFF")
    if not pattern.is_rgb and options.needs_denoiser and choice.method.keeps_mosaic:
        raise InputError(f"the pattern is {pattern.family}, whose noise and blur are removed only from the picture")


def make_plan(
    frame: Frame,
    options: Options,
    output_format: Format | None = None,
    *,
    frames: float = 1,
    result: tuple[np.dtype, float] | None = None,
    sensor: Sensor | None = None,
) -> Plan:
    """Without a format, the pictures are to be arrays. `frames` is how many the plan will serve.

    `result` overrules the result's type and its white. A `sensor` that is given is not measured again.
    """
    sensor = sensor or Sensor(frame, options)
    options = options.for_format(output_format.name if output_format else None)
    choice = method_for(sensor.pattern, options)
    if options.photo and not choice.method.keeps_mosaic and lacks_a_balance(sensor, options):
        options = replace(options, white_balance=AUTO)
    _check_fit(sensor.pattern, options, choice, output_format)
    target = target_for(sensor, options, choice, output_format, result)
    signal, dng = chain(sensor, options, choice, target)
    return Plan(
        steps=list(signal.steps),
        choice=choice,
        pattern=sensor.pattern,
        sample_type=frame.samples.dtype,
        black=sensor.black,
        white=sensor.white,
        dtype=target.dtype,
        output_white=target.white,
        space=target.space,
        stored_area=frame.area,
        stored_orientation=frame.orientation,
        source_area=framing.frame(sensor.recorded, options, choice, target).area,
        threads=signal.threads,
        engine=options.engine,
        frames=frames,
        dng=dng,
        locked=sensor.locked | {name: value for step in signal.steps for name, value in step.locked.items()},
        is_settled=not (_measures(options) and sensor.shows_nothing),
        metadata=options.metadata or "all",
        is_cropped=bool(options.crop),
    )
