"""One frame of a burst, with its guides: smooth pictures at half the size and less, on which frames are compared."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.denoising import Resampling
from demosaic.develop.lens.bicubic import REACH
from demosaic.develop.lens.resampling import interpolated
from demosaic.develop.merging.maps import TENT, Flow, block_means, dilated, in_blocks, smoothed
from demosaic.develop.signal import Signal
from demosaic.engine.step import RGB, Step
from demosaic.methods.learned.merger import SMOOTHING
from demosaic.planes import Grid, Rgb
from demosaic.planes.filters import separable

# Frames are compared in blocks of this many samples a side, which is two pixels of a guide.
BLOCK = 4
# Smoothing leaves this share of the variance of white noise.
NOISE_LEFT = sum(tap**2 for tap in SMOOTHING) ** 2
# Noise is taken to have at least the variance of rounding to 16 bits.
LEAST_VARIANCE = 2.0**-32 / 12
# A sample may have clipped from this share of the saturation level on.
NEARLY_SATURATED = 0.97
# The guide is halved until its longer side is at most the first of these, or its shorter side is below the second.
COARSEST_LONG_SIDE, COARSEST_SHORT_SIDE = 160, 32
# There are about this many frames, so compiling repays on smaller ones than usual.
USUAL_FRAMES = 8
# These amounts fit in the processor's cache.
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


class Variance(NamedTuple):
    """The variance of a mosaic's noise, as a mean over the colours."""

    shot: float
    read: float

    def at(self, light: NDArray | float, shading: NDArray | float = 1) -> NDArray:
        return (np.maximum(light, 0) * self.shot + self.read * shading) * shading


def gradient_energy(light: NDArray) -> NDArray:
    """Returns the mean squared change from one sample to the next in each block, given a guide's brightness."""
    return block_means(np.add(*map(np.square, np.gradient(light))), 2) / 4


def _strips(signal: Signal) -> Iterator[tuple[slice, NDArray]]:
    """Yields the rows and the pixels of each strip of a signal."""
    height, width = signal.frame.samples.shape
    read = signal.reader(USUAL_FRAMES * height * width)
    for top in range(0, height, _ROWS_AT_ONCE):
        yield slice(top, top + _ROWS_AT_ONCE), read(Region(top, 0, min(_ROWS_AT_ONCE, height - top), width))


def _padded_guide(smooth: Signal) -> NDArray:
    """Returns every second row and column of a signal. Its edge is repeated, since interpolation reads beyond it."""
    height, width = (-(-length // 2) for length in smooth.frame.samples.shape)
    padded = np.empty((height + 2 * REACH, width + 2 * REACH, RGB), np.float32)
    columns = 2 * np.arange(-REACH, width + REACH).clip(0, width - 1)
    for rows, pixels in _strips(smooth):
        pixels[::2].take(columns, 1, padded[REACH:-REACH][rows.start // 2 : rows.stop // 2], "clip")
    padded[:REACH], padded[-REACH:] = padded[REACH], padded[-REACH - 1]
    return padded


def _halved(padded: NDArray) -> NDArray:
    """Returns a padded guide at half the size, and padded likewise."""
    halved = smoothed(padded[REACH:-REACH, REACH:-REACH], TENT, step=2)
    return np.pad(halved, ((REACH, REACH), (REACH, REACH), (0, 0)), "edge")


def _is_coarsest(padded: NDArray) -> bool:
    shorter, longer = sorted(length - 2 * REACH for length in padded.shape[:2])
    return longer <= COARSEST_LONG_SIDE or shorter < COARSEST_SHORT_SIDE


class Shot:
    """One frame, as the cleaned and white-balanced `signal` gives it. `saturation` is its level before the gains."""

    def __init__(self, signal: Signal, saturation: float) -> None:
        whole = Region(0, 0, *signal.frame.samples.shape)
        self.signal, self.mosaic = signal, signal.reader(USUAL_FRAMES * whole.height * whole.width)(whole)[..., 0]
        self._padded = [_padded_guide(self._after(Smoothing()))]
        while not _is_coarsest(self._padded[-1]):
            self._padded.append(_halved(self._padded[-1]))
        # Pixel i of the guide n lies at the sample i x 2^(n + 1).
        self.guides = [each[REACH:-REACH, REACH:-REACH] for each in self._padded]

        # A block counts as clipped if a saturated sample lies in it or beside it.
        level = signal.black.mean() + NEARLY_SATURATED * saturation * signal.span
        self.is_clipped = dilated(in_blocks(signal.samples(), BLOCK, np.maximum) >= level)
        # The first colour saturates at this level of the mosaic.
        self.ceiling = saturation * min(signal.gains.of_filters)

        # Brightness weights each colour by its share of the samples, so that false colour cancels out.
        self.shares = (np.bincount(signal.pattern.colors.ravel()) / signal.pattern.colors.size).astype(np.float32)
        noise = signal.noise.after(signal.gains.of_filters)
        self.noise = noise._replace(read=tuple(max(each, LEAST_VARIANCE) for each in noise.read))
        self.variance = Variance(float(self.shares @ self.noise.shot), float(self.shares @ self.noise.read))

    def _after(self, *steps: Step) -> Signal:
        """Returns the signal of `mosaic` after these steps."""
        mosaic, signal = self.mosaic, self.signal
        return replace(signal, frame=replace(signal.frame, samples=mosaic), samples=lambda: mosaic, steps=steps)

    @cached_property
    def fine_detail(self) -> NDArray:
        """For each block, the variance that smoothing takes away, noise included."""
        strips = _strips(self._after(Smoothing(), Resampling()))
        return np.concatenate([block_means((self.mosaic[rows] - each[..., 0]) ** 2, BLOCK) for rows, each in strips])

    def shading(self) -> NDArray | float:
        """Returns for each block the gain against vignetting, by which its noise has grown."""
        rows, columns = ((np.arange(length)[:, None] * BLOCK + (0, 1)).ravel() for length in self.is_clipped.shape)
        return math.prod(block_means(gains(rows, columns), 2) for gains in self.noise.shading)

    def warped(self, flow: Flow, level: int = 0, then: Callable[[NDArray], NDArray] = np.asarray) -> NDArray:
        """Returns one of the guides, moved onto the reference. Beyond the frame, it repeats its edge.

        `then` is applied to a few rows at a time, while they are still in the processor's cache.
        """
        inside, scale = Region(0, 0, *self.guides[level].shape[:2]), 2 ** (level + 1)
        rows, columns = np.arange(inside.height), np.arange(inside.width, dtype=np.float32)
        # A flow is linear between the rows of its lattice, so only those are worked out.
        exact = np.union1d(rows[[0, -1]], (flow.down.places()[0] / scale).clip(0, rows[-1]))
        down, across = flow.at(exact * scale, columns * scale)
        places = np.array([down / scale + exact[:, None], across / scale + columns], np.float32)[:, None]
        padded, source, is_compiled = self._padded[level], inside.grown(REACH, REACH), self.signal.compiles_from(0)

        def moved(among: NDArray) -> NDArray:
            first, last = math.floor(among[0]), math.ceil(among[-1])
            return interpolated(padded, source, inside, places[:, :, first : last + 1], among - first, is_compiled)

        count = min(-(-inside.height * inside.width // _PIXELS_AT_ONCE), inside.height)
        parts = np.array_split(np.interp(rows, exact, np.arange(len(exact))), count)
        return np.concatenate([then(moved(part)) for part in parts])
