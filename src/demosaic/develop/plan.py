"""A plan: the list of steps that develops a frame, decided once before any tile is touched."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from demosaic.core.geometry import Geometry
from demosaic.core.pattern import Pattern
from demosaic.develop.interpolation import Interpolation
from demosaic.develop.pipeline import chain
from demosaic.develop.settings import Settings
from demosaic.engine.backends import Backend
from demosaic.engine.scheduler import Pipeline
from demosaic.engine.step import Step
from demosaic.methods.learned.table import weights_checksum
from demosaic.planes import Grid, Rgb

if TYPE_CHECKING:
    from demosaic.write.dng_metadata import DngMetadata


@dataclass(eq=False, repr=False)
class Plan:
    """The steps for all frames of one size, type and pattern, with the geometry and the type of their result.

    `frames` is how many frames are expected. The programs of `like` are used again where they fit.
    """

    settings: Settings
    steps: tuple[Step, ...]
    geometry: Geometry
    dtype: np.dtype
    frames: float
    dng: "DngMetadata | None"
    like: Pipeline | None

    @classmethod
    def of(cls, settings: Settings, frames: float = 1, like: Pipeline | None = None) -> "Plan":
        signal = chain(settings)
        geometry, dng = settings.raw.describe(signal) if settings.raw else (signal.geometry, None)
        return cls(settings, signal.steps, geometry, settings.dtype, frames, dng, like)

    @property
    def pattern(self) -> Pattern:
        """The pattern from the corner of the stored samples."""
        return self.settings.recorded.pattern

    @property
    def white(self) -> float:
        """The white level of the samples."""
        return self.settings.recorded.white

    @property
    def facts(self) -> dict[str, Any]:
        return {name: value for step in self.steps for name, value in step.facts.items()}

    @property
    def method_name(self) -> str:
        """The name of what makes the picture: the chosen method, or the denoiser that runs in a preset's place."""
        return next((name for step in reversed(self.steps) if (name := step.method_name)), str(self.settings.choice))

    @property
    def weights(self) -> dict[str, str]:
        """The checksums of the networks that run, by name."""
        return {name: weights_checksum(name) for step in self.steps for name in step.weights}

    @cached_property
    def pipeline(self) -> Pipeline:
        method, recorded = self.settings.choice.method, self.settings.recorded
        obstacle = f"{method.name} is a plug-in" if method.function else None
        samples, types = self.geometry.on_sensor(self.geometry.area), (recorded.frame.samples.dtype, self.dtype)
        pixels = samples.height * samples.width * self.frames
        return Pipeline(self.steps, self.pattern, types, recorded.engine, pixels, obstacle, self.like)

    @property
    def backend(self) -> Backend:
        return self.pipeline.backend


def with_function(plan: Plan, function: Callable[[Grid], Rgb]) -> Plan:
    """Returns the same plan, with a function in the plane language in place of its built-in method."""
    steps = (replace(step, function=function) if isinstance(step, Interpolation) else step for step in plan.steps)
    return replace(plan, steps=tuple(steps))
