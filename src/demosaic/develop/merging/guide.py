"""The guide of a frame: a smooth picture at half the size, on which frames are aligned and compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.denoising import Resampling
from demosaic.develop.lens.bicubic import REACH
from demosaic.develop.lens.resampling import interpolated
from demosaic.develop.merging.maps import TENT, Flow, block_means, dilated, every_column, in_blocks, smoothed
from demosaic.develop.noise import Noise
from demosaic.develop.signal import Signal
from demosaic.engine.step import RGB, Step
from demosaic.methods.learned.merger import SMOOTHING
from demosaic.planes import Grid, Rgb
from demosaic.planes.filters import separable

# Frames are compared in blocks of this many samples a side, which is two pixels of a guide.
BLOCK = 4
# Smoothing leaves this share of the variance of white noise.
NOISE_LEFT = sum(tap**2 for tap in SMOOTHING) ** 2
# A sample may have clipped from this share of the saturation level on.
NEARLY_SATURATED = 0.97
# The guide is halved until its longer side is at most the first of these, or its shorter side is below the second.
COARSEST_LONG_SIDE, COARSEST_SHORT_SIDE = 160, 32
_PIXELS_AT_ONCE, _ROWS_AT_ONCE = 2**16, 64


@dataclass(frozen=True)
class Smoothing(Step):
    """The step that gives each pixel the weighted mean of the nearby samples of each colour."""

    name = "smoothing"

    @property
    def channels(self) -> int:
        return RGB

    def apply(self, mosaic: Grid) -> Rgb:
        (down, across), reach = mosaic.period, len(SMOOTHING) // 2

        def smooth(color: int) -> Grid:
            is_of_color = np.tile(mosaic.pattern.colors == color, (2 * reach + 1,) * 2)
            totals = smoothed(is_of_color * 1.0, SMOOTHING)[reach * down :, reach * across :]
            sums = separable(mosaic.only(*(site for site in mosaic if mosaic.color_at(site) == color)), SMOOTHING)
            return sums.by_site(lambda site: sums[site] * float(1 / totals[site]))

        return Rgb(*map(smooth, range(3)))


def _rendered(signal: Signal, every: int = 1) -> NDArray:
    """Returns every so many rows and columns of a signal, as height x width x channels."""
    height, width = signal.frame.samples.shape
    # There are several frames, so compiling repays on smaller ones than usual.
    read = signal.reader(8 * height * width)
    if every == 1:
        return read(Region(0, 0, height, width))
    # The strips are low enough to stay in the processor's cache.
    strips = (Region(top, 0, min(_ROWS_AT_ONCE, height - top), width) for top in range(0, height, _ROWS_AT_ONCE))
    return np.concatenate([every_column(read(strip)[::every], every) for strip in strips])


@dataclass(eq=False, repr=False)
class Shot:
    """One frame, as the cleaned and white-balanced `signal` gives it. `saturation` is its level before the gains."""

    signal: Signal
    saturation: float

    @cached_property
    def mosaic(self) -> NDArray:
        return _rendered(self.signal)[..., 0]

    def _after(self, *steps: Step) -> Signal:
        """Returns the signal of `mosaic` after these steps."""
        mosaic = self.mosaic
        return replace(
            self.signal, frame=replace(self.signal.frame, samples=mosaic), samples=lambda: mosaic, steps=steps
        )

    def fine_detail(self) -> NDArray:
        """Returns for each block the variance that smoothing takes away, noise included."""
        return block_means(np.square(self.mosaic - _rendered(self._after(Smoothing(), Resampling()))[..., 0]), BLOCK)

    @cached_property
    def guides(self) -> list[NDArray]:
        """The guide, and ever smaller copies. Pixel i of the copy n lies at the sample i x 2^(n + 1)."""
        guides = [_rendered(self._after(Smoothing()), every=2)]
        while max(shape := guides[-1].shape[:2]) > COARSEST_LONG_SIDE and min(shape) >= COARSEST_SHORT_SIDE:
            guides.append(smoothed(guides[-1], TENT, step=2))
        return guides

    @cached_property
    def is_clipped(self) -> NDArray:
        """For each block, whether a saturated sample lies in it or beside it."""
        level = self.signal.black.mean() + NEARLY_SATURATED * self.saturation * self.signal.span
        return dilated(in_blocks(self.signal.samples(), BLOCK, np.maximum) >= level)

    @property
    def ceiling(self) -> float:
        """The level of the mosaic at which the first colour saturates."""
        return self.saturation * min(self.signal.gains.of_filters)

    @cached_property
    def shares(self) -> NDArray:
        """The share of the samples that each colour has.

        Brightness is the mean with these weights, since fine detail that shows as false colour then cancels out.
        """
        colors = self.signal.pattern.colors
        return (np.bincount(colors.ravel()) / colors.size).astype(np.float32)

    @cached_property
    def noise(self) -> Noise:
        """The noise of the mosaic. It is never less than that of rounding to 16 bits."""
        noise = self.signal.noise.after(self.signal.gains.of_filters)
        return noise._replace(read=tuple(max(each, 2.0**-32 / 12) for each in noise.read))

    def variance(self, light: NDArray | float, shading: NDArray | float = 1) -> NDArray:
        """Returns the variance of the mosaic's samples at this brightness, as a mean over the colours."""
        shot, read = (float(self.shares @ each) for each in (self.noise.shot, self.noise.read))
        return (np.maximum(light, 0) * shot + read * shading) * shading

    def shading(self) -> NDArray | float:
        """Returns for each block the gain against vignetting, by which its noise has grown."""
        rows, columns = ((np.arange(length)[:, None] * BLOCK + (0, 1)).ravel() for length in self.is_clipped.shape)
        return math.prod(block_means(gains(rows, columns), 2) for gains in self.noise.shading)

    @cached_property
    def _padded_guides(self) -> list[NDArray]:
        return [np.pad(guide, ((REACH, REACH), (REACH, REACH), (0, 0)), "edge") for guide in self.guides]

    def warped(self, flow: Flow, level: int = 0, then: Callable[[NDArray], NDArray] = np.asarray) -> NDArray:
        """Returns one of the guides, moved onto the reference. Beyond the frame, it repeats its edge.

        `then` is applied to a few rows at a time, while they are still in the processor's cache.
        """
        padded, inside = self._padded_guides[level], Region(0, 0, *self.guides[level].shape[:2])
        scale, is_compiled = 2 ** (level + 1), self.signal.compiles_from(0)
        rows, columns = np.arange(inside.height), np.arange(inside.width, dtype=np.float32)
        # A flow is linear between the rows of its lattice, so only those are worked out.
        exact = np.union1d(rows[[0, -1]], (flow.down.places()[0] / scale).clip(0, rows[-1]))
        down, across = flow.at(exact * scale, columns * scale)
        places = np.array([down / scale + exact[:, None], across / scale + columns], np.float32)[:, None]
        among, source, parts = np.interp(rows, exact, np.arange(len(exact))), inside.grown(REACH, REACH), []
        for part in np.array_split(among, -(-inside.height * inside.width // _PIXELS_AT_ONCE)):
            first, last = math.floor(part[0]), math.ceil(part[-1])
            parts.append(
                then(interpolated(padded, source, inside, places[:, :, first : last + 1], part - first, is_compiled))
            )
        return np.concatenate(parts)
