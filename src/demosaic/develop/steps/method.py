"""Demosaicks: from the mosaic to the picture."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import DemosaicError
from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.plan import Draft, Plan
from demosaic.engine.step import RGB, ArrayStep, Step
from demosaic.methods.method import Choice
from demosaic.methods.runner import interpolate, with_medians
from demosaic.planes import Grid, Rgb


@dataclass(frozen=True)
class Interpolation(Step):
    """`function` stands in for the chosen method's own."""

    name = "method"
    choice: Choice
    function: Callable[[Grid], Rgb] | None = None

    def apply(self, mosaic: Grid) -> Rgb:
        return self.function(mosaic) if self.function else interpolate(self.choice, mosaic)

    @property
    def channels(self) -> int:
        return RGB

    def describe(self) -> str:
        return str(self.choice)


@dataclass(frozen=True)
class PlugIn(ArrayStep):
    """A method from outside the package takes H x W whole cells, and returns H x W x 3."""

    name = "method"
    choice: Choice
    pattern: Pattern

    @property
    def channels(self) -> int:
        return RGB

    @property
    def takes_whole_picture(self) -> bool:
        return self.choice.method.halo is None

    def source_region(self, region: Region) -> Region:
        (down, across), (row, column), halo = self.pattern.period, self.pattern.origin, self.choice.halo
        grown = region.grown(-(-halo // down) * down, -(-halo // across) * across)
        top, left = grown.top - (grown.top - row) % down, grown.left - (grown.left - column) % across
        return Region(top, left, -((top - grown.bottom) // down) * down, -((left - grown.right) // across) * across)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        method, tile = self.choice.method, pixels[..., 0]
        assert method.function is not None
        pattern: list[Any] = [self.pattern.shifted(source.top, source.left)] if method.any_pattern else []
        result = np.asarray(method.function(tile, *pattern, **self.choice.arguments))
        if result.shape != (*tile.shape, 3):
            raise DemosaicError(f"method '{method.name}' returned shape {result.shape} for a tile of {tile.shape}")
        return result[region.moved(-source.top, -source.left).slices]

    def describe(self) -> str:
        return str(self.choice)


@dataclass(frozen=True)
class Medians(Step):
    """The passes of the colour-difference median that a plug-in was asked for with."""

    name = "median"
    passes: int
    cell: tuple[int, int]

    def apply(self, picture: Rgb) -> Rgb:
        return with_medians(picture.sampled(), picture, self.passes)

    @property
    def period(self) -> tuple[int, int]:
        return self.cell


def with_function(plan: Plan, function: Callable[[Grid], Rgb]) -> Plan:
    """The same plan, with a function in the plane language in place of its built-in method."""
    steps = [replace(step, function=function) if isinstance(step, Interpolation) else step for step in plan.steps]
    return replace(plan, steps=steps)


def plan(draft: Draft) -> list[Step]:
    choice = draft.choice
    if choice.method.keeps_mosaic or not draft.is_mosaic:
        return []
    if not choice.method.function:
        return [Interpolation(choice)]
    return [PlugIn(choice, draft.pattern), *([Medians(choice.median, draft.pattern.period)] if choice.median else [])]
