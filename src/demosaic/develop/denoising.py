"""Denoising and sharpening: stabilises the variance, runs the network, and hands on its picture or a mosaic of it."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from demosaic import planes
from demosaic.develop.interpolation import Interpolation
from demosaic.develop.noise import NO_NOISE
from demosaic.develop.saturation import Saturation
from demosaic.develop.settings import Denoising
from demosaic.develop.sharpening import Sharpening
from demosaic.develop.signal import Signal, Values
from demosaic.develop.stabilising import (
    Number,
    VarianceStabilisation,
    light_of,
    offset_for,
    variance_at,
    without_clipping_bias,
)
from demosaic.engine.step import MOSAIC, RGB, Step
from demosaic.methods.learned.denoiser import PERIOD, Denoiser
from demosaic.methods.learned.layers import BAYER_COLORS, pixels, shipped
from demosaic.methods.learned.table import PATTERN_DENOISER, denoiser_for
from demosaic.methods.method import Filters
from demosaic.methods.registry import FOR_OTHER_PATTERNS, choose
from demosaic.planes import Argument, Grid, Plane, Rgb, Site, matmul, mean
from demosaic.planes.inputs import FieldFunction
from demosaic.planes.resolution import quarters

# The networks keep more fine texture if they are given only this share of the shot noise's variance. Less would
# leave specks in a plain sky. Read noise is given in full, since its heavy tails would leave specks in the shadows.
SHOT_NOISE_SHARE = 0.9
_AS_CHANNELS, FOR_EVERY_PIXEL = np.eye(3), np.eye(3).repeat(4, axis=0)
# These matrices take the 12 values of a block to the 4 that a Bayer sensor measures, and to its 4 brightnesses.
_MEASURED = np.eye(12)[[4 * color + site for site, color in enumerate(BAYER_COLORS[::9])]]
_COLOR_OF_SITES, _TO_EVERY_CHANNEL = np.eye(3)[list(BAYER_COLORS[::9])], np.tile(np.eye(4), (3, 1))
_BRIGHTNESS = np.kron([1 / 4, 1 / 2, 1 / 4], np.eye(4))


# A graph knows a matrix by its identity, so the same settings must give the very same array.
@lru_cache(maxsize=8)
def _grain_weights(grain: float, is_bayer: bool) -> NDArray:
    return np.hstack([np.eye(4), -_MEASURED] if is_bayer else [_BRIGHTNESS, -_BRIGHTNESS]) * grain


@lru_cache(maxsize=8)
def _removed_shares(grain: float) -> NDArray:
    return FOR_EVERY_PIXEL * (1 - grain**2)


@dataclass(frozen=True)
class Denoise(Step):
    """The step that runs the network, on a Bayer mosaic or on a first picture of another. It gives linear light.

    The noise's variance in each colour is `shot` x light + `read`, where the `shading` gains are 1. `offset` is that of
    `VarianceStabilisation`, if it ran. `grain` is the share of the noise that is put back, without its colour.
    `is_cut_off` says that the camera stored nothing below black.
    """

    name = "denoise"
    network: str
    shot: tuple[float, ...]
    read: tuple[float, ...]
    offset: float | None
    grain: float
    shading: tuple[FieldFunction, ...]
    is_cut_off: bool
    sharpening: Sharpening | None

    def describe(self) -> str:
        return f"{self.name} and sharpen {self.sharpening.blur:g}" if self.sharpening else self.name

    @property
    def method_name(self) -> str:
        return self.network

    @property
    def holds_arrays(self) -> bool:
        return bool(self.shading)

    @property
    def weights(self) -> tuple[str, ...]:
        return (self.network,)

    @property
    def channels(self) -> int:
        return RGB

    @property
    def period(self) -> tuple[int, int]:
        return PERIOD

    def _variance(self, levels: Grid, like: Grid, share_of_shot: float = 1) -> Grid:
        """Returns the noise's variance as 3 channels for each block, on the scale that the network sees."""
        shot = [Argument(each * share_of_shot) for each in self.shot]
        read, offset = list(map(Argument, self.read)), None if self.offset is None else Argument(self.offset)
        shading = [quarters(planes.field(function, like.pattern)) for function in self.shading]

        def of_color(site: Site, color: int) -> Plane:
            of_light: Number = shot[color]
            of_reading: Number = read[color]
            for parts in shading:
                gain = mean(part[site] for part in parts)
                of_light, of_reading = gain * of_light, gain.square() * of_reading
            return variance_at(levels[site][color], of_light, of_reading, offset)

        return levels.by_site(lambda site: matmul(_AS_CHANNELS, [of_color(site, color) for color in range(3)]))

    def _with_grain(self, clean: Grid, drawn: Grid, inputs: list[Grid], variance: Grid) -> Grid:
        """Puts some noise back. The noise is the inputs less `drawn`, which is the clean picture with the lens's blur.

        White balance has lifted the noise of red and blue, which would draw a grid unless it is evened out.
        """
        difference = _grain_weights(self.grain, len(inputs) == 4)

        def grainy(site: Site) -> Plane:
            removed = matmul(difference, [*(each[site] for each in inputs), drawn[site]])
            if len(inputs) == 4:
                removed *= (variance[site][1] / (matmul(_COLOR_OF_SITES, [variance[site]]) + 1e-20)).sqrt()
            return clean[site] + matmul(_TO_EVERY_CHANNEL, [removed])

        return clean.by_site(grainy)

    def _without_bias(self, color: int, mean: Plane) -> Plane:
        return without_clipping_bias(mean, Argument(self.shot[color]), Argument(self.read[color]))

    def apply(self, source: Grid | Rgb) -> Rgb:
        grids = [source] if isinstance(source, Grid) else list(source)
        network, inputs = shipped(Denoiser, self.network), [block for grid in grids for block in quarters(grid)]
        levels = network.levels(inputs)
        variance, assumed = (self._variance(levels, grids[0], share) for share in (1, SHOT_NOISE_SHARE))
        blur = self.sharpening.variance(inputs, self.offset or 0) if self.sharpening else None
        values = network(inputs, assumed.each(Plane.sqrt), blur)
        if self.grain:
            drawn = self.sharpening.blurred(values, blur) if self.sharpening and blur else values
            values = self._with_grain(values, drawn, inputs, variance)
        if self.offset is not None:
            offset, taken = Argument(self.offset), _removed_shares(self.grain)
            values = values.each(lambda root, each: light_of(root, matmul(taken, [each]), offset), variance)
        picture = pixels(grids[0], values)
        if self.is_cut_off:
            return Rgb(*(grid.each(partial(self._without_bias, color)) for color, grid in enumerate(picture)))
        return picture


@dataclass(frozen=True)
class Resampling(Step):
    name = "back to a mosaic"

    def apply(self, picture: Rgb) -> Grid:
        return picture.sampled()

    @property
    def channels(self) -> int:
        return MOSAIC


def _sharpening(work: Denoising, saturation: Saturation) -> Sharpening | None:
    return Sharpening(work.blur, min(saturation.levels)) if work.blur else None


def _after(signal: Signal, steps: list[Step], work: Denoising) -> Signal:
    return replace(signal.then(*steps, values=Values.FILTERED), noise=NO_NOISE if work.strength else signal.noise)


def denoise_mosaic(signal: Signal, work: Denoising, saturation: Saturation, is_linear: bool) -> Signal:
    """Denoises and sharpens. With a strength of 0 all the noise is put back, so that none of it is sharpened."""
    noise = signal.noise.after(signal.gains.of_filters).times(max(work.strength, 1) ** 2)
    shot, read = noise.shot, noise.read
    steps: list[Step] = []
    offset = None
    if is_linear or any(shot) or work.blur:
        offset = offset_for(max(read))
        steps.append(VarianceStabilisation(offset))
    if not signal.pattern.is_bayer:
        steps.append(Interpolation(choose(FOR_OTHER_PATTERNS)))
    network, grain = denoiser_for(work.preset, signal.pattern.family), max(1 - work.strength, 0)
    is_cut_off = noise.is_cut_off and offset is not None and all(read)
    steps.append(Denoise(network, shot, read, offset, grain, noise.shading, is_cut_off, _sharpening(work, saturation)))
    return _after(signal, steps if work.preset else [*steps, Resampling()], work)


def denoise_picture(signal: Signal, work: Denoising, saturation: Saturation, filters: Filters) -> Signal:
    """Denoises the picture from filters that are not red, green and blue. Their noise is carried over to it."""
    noise = signal.noise.after(signal.gains.of_filters)
    spread = np.linalg.pinv(filters.weights)[list(filters.shown)] ** 2 * max(work.strength, 1) ** 2
    shot, read = (tuple((spread @ part).tolist()) for part in (noise.shot, noise.read))
    offset, grain = offset_for(max(read)), max(1 - work.strength, 0)
    network = Denoise(PATTERN_DENOISER, shot, read, offset, grain, noise.shading, False, _sharpening(work, saturation))
    return _after(signal, [VarianceStabilisation(offset), network], work)
