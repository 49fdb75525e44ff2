"""The stage that makes the picture from the sums of a burst, in the place of the denoiser and the method."""

from dataclasses import dataclass, replace
from functools import partial

from numpy.typing import NDArray

from demosaic import planes
from demosaic.develop.denoising import FOR_EVERY_PIXEL, SHOT_NOISE_SHARE, Denoise, Resampling
from demosaic.develop.noise import NO_NOISE
from demosaic.develop.settings import Denoising, Merged, Settings
from demosaic.develop.sharpening import Sharpening
from demosaic.develop.signal import Signal, Values
from demosaic.develop.stabilising import light_of, offset_for, stabilised, without_clipping_bias
from demosaic.engine.step import RGB, Step
from demosaic.methods.learned.layers import channel_grids, pixels, shipped
from demosaic.methods.learned.merger import SMOOTHING, Merger, Moments, Samples, means_of, ratio, stacked
from demosaic.methods.learned.table import MERGER
from demosaic.planes import Argument, Grid, Plane, Rgb, matmul
from demosaic.planes.filters import LINEAR, separable
from demosaic.planes.inputs import Stored

# In a linear merge, each wider ring of samples has this share of the weight, so it counts only where all else is empty.
SHARE_OF_NEIGHBOURS = 1e-3
# A sample this many pixels from the centre of its pixel no longer counts as a measurement of that pixel alone.
NEAR_THE_CENTRE = 0.15


def _fields(colors: NDArray, like: Grid) -> list[Grid]:
    return [planes.field(Stored(each), like.pattern) for each in colors]


def _in_full(samples: Samples, residual: Grid) -> Grid:
    """Returns a residual as a method would interpolate it. Samples at a pixel's centre, as of a pixel shift, stay."""

    def kept(filled: Plane, own: Plane, trust: Plane, distance: Plane) -> Plane:
        return filled + (own - filled) * (trust * 2).clip(0, 1) * (1 - distance * NEAR_THE_CENTRE**-2).clip(0)

    return samples.filled(residual).each(kept, residual, samples.trust, samples.means.distance)


@dataclass(frozen=True, eq=False)
class LinearMerge(Step):
    """The step that gives each pixel the mean of its own samples or, if it has none, of the nearest of that colour."""

    name = method_name = "linear merge"
    holds_arrays, channels, period = True, RGB, (1, 1)
    merged: Merged

    def apply(self, like: Grid) -> Rgb:
        def with_neighbours(sums: Grid) -> Grid:
            return sums.each(
                lambda own, near, far: own + (near + far * SHARE_OF_NEIGHBOURS) * SHARE_OF_NEIGHBOURS,
                separable(sums, LINEAR),
                separable(sums, SMOOTHING),
            )

        weights, lights = (map(with_neighbours, _fields(each, like)) for each in self.merged.sums)
        return Rgb(*map(ratio, lights, weights))


def _samples(merged: Merged, offset: float | None, like: Grid) -> Samples:
    means = means_of(Moments(*(stacked(_fields(each, like)) for each in merged.sums)))
    if offset is None:
        return Samples(means, None)
    offset = Argument(offset)
    return Samples(means._replace(light=means.light.each(partial(stabilised, offset=offset))), offset)


@dataclass(frozen=True, eq=False)
class FirstPicture(Step):
    """The step that makes the picture which the network starts from. Unless `offset` is None, it is of square roots."""

    name = "first picture"
    holds_arrays, channels, period = True, RGB, (2, 2)
    merged: Merged
    offset: float | None

    def apply(self, like: Grid) -> Rgb:
        return pixels(like, _samples(self.merged, self.offset, like).first_picture())


@dataclass(frozen=True, eq=False)
class LearnedMerge(Denoise):
    """The step that runs the merging network. Its noise is that of a sample of weight 1.

    Unless it `denoises`, the grain that is put back is all the noise, with its colour.
    """

    name = "merge"
    holds_arrays = True
    merged: Merged
    denoises: bool

    def _without_bias(self, color: int, mean: Plane) -> Plane:
        """The shadows come from the longest exposure, so its noise is what was clipped."""
        gain = self.merged.longest
        return without_clipping_bias(mean, Argument(self.shot[color] / gain), Argument(self.read[color] / gain**2))

    def apply(self, source: Grid | Rgb) -> Rgb:
        assert isinstance(source, Rgb)
        network, samples = shipped(Merger, self.network), _samples(self.merged, self.offset, like := source.red)
        inputs = channel_grids(first := stacked(source))
        variance, assumed = (self._variance(network.levels(inputs), like, share) for share in (1, SHOT_NOISE_SHARE))
        blur = self.sharpening.variance(inputs, self.offset or 0) if self.sharpening else None
        values = network.merged(samples, first, samples.noise(assumed), blur)
        if self.grain:
            noise = samples.residual(self.sharpening.blurred(values, blur) if self.sharpening and blur else values)
            noise = samples.brightness(noise) if self.denoises else _in_full(samples, noise)
            grain = Argument(self.grain)
            values = values.each(lambda value, each: value + each * grain, noise)
        if self.offset is not None:
            offset, share = Argument(self.offset), Argument(1 - self.grain**2)
            removed = samples.variance(variance).each(lambda each: matmul(FOR_EVERY_PIXEL, [each * share]))
            values = values.each(partial(light_of, offset=offset), removed)
        picture = pixels(like, values)
        if self.is_cut_off:
            return Rgb(*(grid.each(partial(self._without_bias, color)) for color, grid in enumerate(picture)))
        return picture


def _learned_steps(signal: Signal, settings: Settings, merged: Merged) -> list[Step]:
    work = settings.denoising or Denoising(0, 0, None)
    noise = signal.noise.after(signal.gains.of_filters).times(max(work.strength, 1) ** 2)
    shot, read = noise.shot, noise.read
    offset = offset_for(max(read)) if settings.is_linear or any(shot) or work.blur else None
    sharpening = Sharpening(work.blur, min(settings.saturation.levels) / merged.shortest) if work.blur else None
    is_cut_off, grain = noise.is_cut_off and offset is not None and all(read), max(1 - work.strength, 0)
    denoises = bool(work.strength)
    network = LearnedMerge(MERGER, shot, read, offset, grain, noise.shading, is_cut_off, sharpening, merged, denoises)
    return [FirstPicture(merged, offset), network]


def picture_of(signal: Signal, settings: Settings, merged: Merged) -> Signal:
    """Returns the merged picture in the place of the reference's mosaic, whose steps every frame has been through."""
    steps: list[Step] = [LinearMerge(merged)] if merged.is_linear else _learned_steps(signal, settings, merged)
    if merged.is_for_a_method:
        steps.append(Resampling())
    saturation = signal.saturation and tuple(level / merged.shortest for level in signal.saturation)
    return replace(signal, steps=(), noise=NO_NOISE, saturation=saturation).then(*steps, values=Values.FILTERED)
