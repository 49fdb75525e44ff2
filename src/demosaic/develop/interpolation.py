"""The stage that demosaicks: it runs the chosen method on the mosaic."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import DemosaicError
from demosaic.core.geometry import Geometry, Region
from demosaic.core.pattern import Pattern
from demosaic.develop.color_matrix import ColorMatrix
from demosaic.develop.companding import Companding, Expanding, offset_for
from demosaic.develop.signal import Signal
from demosaic.engine.step import RGB, ArrayStep, Step
from demosaic.methods import runner
from demosaic.methods.method import SIGMA, Choice, Filters
from demosaic.planes import Grid, Rgb

MID_GREY = 0.18


@dataclass(frozen=True)
class _MethodStep(Step):
    name = "method"
    choice: Choice

    @property
    def channels(self) -> int:
        return RGB

    @property
    def method_name(self) -> str:
        return str(self.choice)

    def describe(self) -> str:
        return str(self.choice)


@dataclass(frozen=True)
class Interpolation(_MethodStep):
    """The step that runs a built-in method, or `function` in its place. `filters` is None for red, green and blue."""

    function: Callable[[Grid], Rgb] | None = None
    filters: Filters | None = None

    def apply(self, mosaic: Grid) -> Rgb:
        return self.function(mosaic) if self.function else runner.interpolate(self.choice, mosaic, self.filters)

    @property
    def holds_arrays(self) -> bool:
        return self.function is not None

    @property
    def weights(self) -> tuple[str, ...]:
        return self.choice.method.weights

    @property
    def period(self) -> tuple[int, int] | None:
        return self.choice.method.period


@dataclass(frozen=True)
class PlugIn(_MethodStep, ArrayStep):
    """The step that runs a method from outside the package, which takes H x W whole cells and returns H x W x 3."""

    pattern: Pattern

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
        wanted = result[region.moved(-source.top, -source.left).slices]
        if not np.isfinite(wanted).all():
            raise DemosaicError(f"method '{method.name}' returned NaN or infinite values")
        return wanted


@dataclass(frozen=True)
class Medians(Step):
    """The step that runs the colour-difference median after a plug-in."""

    name = "median"
    passes: int
    cell: tuple[int, int]

    def apply(self, picture: Rgb) -> Rgb:
        return runner.with_medians(picture.sampled(), picture, self.passes)

    @property
    def period(self) -> tuple[int, int]:
        return self.cell


@dataclass(frozen=True)
class Binning(ArrayStep):
    """The step that keeps one pixel of each block, after a method that gives a whole block one colour."""

    name = "binning"
    geometry: Geometry

    def source_region(self, region: Region) -> Region:
        return self.geometry.on_sensor(region)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        return pixels[:: source.height // region.height, :: source.width // region.width]


def _steps_of(choice: Choice, pattern: Pattern, filters: Filters | None) -> list[Step]:
    if not choice.method.function:
        return [Interpolation(choice, filters=filters)]
    if filters and not pattern.is_polarised:
        # A plug-in knows the filters by their letters, and not what white balance has made of their weights.
        matrix = np.linalg.pinv(np.array(filters.weights)[:, :3]) @ pattern.weights
        return [PlugIn(choice, pattern), ColorMatrix(tuple(map(tuple, matrix.round(12).tolist())))]
    return [PlugIn(choice, pattern), *([Medians(choice.median, pattern.period)] if choice.median else [])]


def _told_the_noise(choice: Choice, signal: Signal, offset: float | None) -> Choice:
    """Sets `sigma` to the noise at mid-grey in the mosaic that the method gets. `offset` is that of any companding."""
    variance = signal.noise.after(signal.gains.of_filters).variance(MID_GREY) if signal.noise.read else 0.0
    slope = 0.5 / math.sqrt(MID_GREY + offset) if offset else 1
    return replace(choice, arguments={**choice.arguments, SIGMA: slope * math.sqrt(variance)})


def interpolate(signal: Signal, choice: Choice, filters: Filters | None, may_compand: bool) -> Signal:
    """Runs the method, unless the denoiser has already made a picture of the signal."""
    if choice.method.keeps_mosaic or not signal.is_mosaic:
        return signal
    # A filter that mixes colours adds their light, and that sum holds only on a linear scale.
    compands = may_compand and choice.method.curve and not filters
    offset = offset_for(signal.noise.at_black * max(signal.gains.of_filters))
    if choice.takes_noise:
        choice = _told_the_noise(choice, signal, offset if compands else None)
    signal = signal.then(*([Companding(offset)] if compands else []), *_steps_of(choice, signal.pattern, filters))
    if choice.method.binning > 1:
        geometry = signal.geometry.binned(choice.method.binning)
        signal = replace(signal.then(Binning(geometry)), geometry=geometry)
    return signal.then(Expanding(offset)) if compands else signal
