"""Plans the frames of a series so that it does not flicker. Sequences, `--lock` and `Developer` all go through here.

The look is measured on the first frame that is not blank, and is then held. Facts of a single frame, such as its
noise, are measured again wherever a frame gets a plan of its own.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.errors import warn
from demosaic.core.frame import Frame
from demosaic.develop.plan import Plan
from demosaic.options import AUTO, Options
from demosaic.resolve.advice import Adviser
from demosaic.resolve.assumed_white import AssumedWhite
from demosaic.resolve.idle import idle_on_frame
from demosaic.resolve.look import baseline_of
from demosaic.resolve.patterns import with_pattern_found
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.settings import resolve
from demosaic.write.formats import Format


def _kind_of(frame: Frame, options: Options) -> tuple:
    """Returns what two frames must share for one plan to serve both."""
    kind = frame.samples.shape, frame.samples.dtype, frame.pattern, frame.white, frame.orientation
    if not (options.dark or options.flat or options.bias):
        return kind
    from demosaic.resolve.calibration.library import Wanted

    return *kind, Wanted.by(frame)


class Series:
    """The planner of a series of frames, for files of one format or for arrays. `frames` is how many are expected.

    `sensor`, `plan` and the rest are those of the latest frame that was measured.
    """

    sensor: Sensor
    plan: Plan

    def __init__(self, options: Options, output_format: Format | None = None, frames: float = 1) -> None:
        self.options, self._format, self._frames = options, output_format, frames
        self.kind: tuple = ()
        self.assumed_white: AssumedWhite | None = None
        # This is False while the automatic settings have been measured only on a blank frame.
        self.is_settled = False
        self._warnings: set[str] = set()

    def serves(self, samples: ArrayLike) -> bool:
        """Whether the plan holds for another frame of the same kind."""
        return (not self.assumed_white or self.assumed_white.serves(np.asarray(samples))) and self.is_settled

    def plan_for(self, frame: Frame) -> Plan:
        options, kind = self.options, _kind_of(frame, self.options)
        # Each of a camera's frames brings its own black, balance and matrix, and a DNG's plan holds its samples.
        needs_its_own = frame.camera or (self._format and self._format.keeps_raw)
        if kind == self.kind and self.serves(frame.samples) and not needs_its_own:
            return self.plan
        if frame.camera and self.is_settled:
            measured = {name: value for name, value in self.look.items() if getattr(options, name) == AUTO}
            # An automatic exposure also chooses the curve's lift.
            if "exposure" in measured and "tone" in self.look:
                measured["tone"] = self.look["tone"]
            options = self.options = replace(options, **measured)
        self.kind, self.sensor = kind, Sensor(frame, options)
        self.plan = Plan.of(resolve(options, self.sensor, self._format), self._frames)
        self.assumed_white = AssumedWhite.of(frame, self.plan, options)
        self.is_settled = not (options.measures_frame and self.sensor.is_blank)
        for warning in idle_on_frame(options, self.plan.settings):
            if warning not in self._warnings:
                self._warnings.add(warning)
                warn(warning)
        return self.plan

    def plan_with(self, changes: dict[str, Any], like: Plan) -> Plan:
        """Returns the plan that the measured frame gets with some options changed. It reuses the code of `like`."""
        return Plan.of(
            resolve(replace(self.options, **changes), self.sensor, self._format), self._frames, like.pipeline
        )

    @property
    def look(self) -> dict[str, Any]:
        """The values of the options that give any other frame the look of the measured one."""
        settings, look = self.plan.settings, dict[str, Any]()
        if settings.gains and not settings.gains.are_temporary:
            look["white_balance"] = settings.gains.of_colors
        if settings.exposure and self.options.exposure == AUTO:
            look["exposure"] = settings.exposure.stops - baseline_of(settings)
        if settings.tone:
            look["tone"] = tuple(settings.tone.curve)
        if settings.aberration:
            look["fringes"] = settings.aberration.sizes
        if self.options.sharpen == AUTO:
            look["sharpen"] = settings.denoising.blur if settings.denoising else 0.0
        return look


def planned(
    frames: Iterable[Frame],
    count: int | None,
    options: Options,
    output_format: Format | None,
    is_in_a_batch: bool = False,
) -> Iterator[tuple[Frame, Plan]]:
    """Yields each frame of an input with its plan, once both have been checked."""
    adviser = Adviser(options, count != 1, for_arrays=output_format is None, refuses=True)
    frames, options = with_pattern_found(frames, options)
    series = Series(options, output_format, count or math.inf)
    for frame in frames:
        last_kind, plan = series.kind, series.plan_for(frame)
        if is_in_a_batch and series.assumed_white:
            series.assumed_white.check_is_usual()
        adviser.see(frame, plan, is_new_kind=series.kind != last_kind)
        yield frame, plan
