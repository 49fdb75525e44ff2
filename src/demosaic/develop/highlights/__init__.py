"""Highlight recovery: rebuilds saturated samples from the other channels and from the colour round them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target as Target
from demosaic.engine import tiles
from demosaic.engine.step import ArrayStep
from demosaic.engine.step import Step as Step
from demosaic.methods.method import Choice as Choice
from demosaic.options import Options

if TYPE_CHECKING:
    from demosaic.develop.highlights.surroundings import Surroundings

# A frame is clipped if a sample reaches the first share of the sensor's limit. Full samples scatter down to the second.
SURELY_FULL, NEARLY_FULL = 0.998, 0.985
PIXELS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Highlights(ArrayStep):
    """`black` and `limit` are in the samples' own units. `gains` balance a mosaic that no earlier step has balanced."""

    name = "highlight recovery"
    pattern: Pattern
    black: float
    limit: float
    gains: tuple[float, ...] | None

    def for_frame(self, samples: NDArray, read: Callable[[Region], NDArray]) -> ArrayStep:
        return _Recovery(self, samples, read)


class _Recovery(ArrayStep):
    """The step at work on one frame. The frame is surveyed only once a clipped sample is asked for."""

    def __init__(self, step: Highlights, samples: NDArray, read: Callable[[Region], NDArray]) -> None:
        self.step, self.samples, self.read = step, samples, read
        self.is_clipped = samples.max() >= step.black + SURELY_FULL * (step.limit - step.black)
        self._surroundings: Surroundings | None = None
        self._lock = threading.Lock()

    def _fullness(self, region: Region) -> NDArray:
        """From the stored samples, where no correction has yet moved the level at which they clip."""
        step = self.step
        fullness = np.subtract(tiles.cut(self.samples, region, step.pattern.period), step.black, dtype=np.float32)
        fullness /= NEARLY_FULL * (step.limit - step.black)
        return fullness

    def _gains(self, region: Region) -> NDArray:
        cell = np.array(self.step.gains, np.float32)[self.step.pattern.shifted(region.top, region.left).colours]
        return np.pad(cell, ((0, region.height), (0, region.width)), "wrap")[: region.height, : region.width]

    def _balanced(self, light: NDArray, region: Region) -> NDArray:
        return light * self._gains(region) if self.step.gains else light

    def _surveyed(self) -> "Surroundings":
        from demosaic.develop.highlights.surroundings import survey

        def light(region: Region) -> NDArray:
            return self._balanced(self.read(region)[..., 0], region)

        with self._lock:
            if self._surroundings is None:
                self._surroundings = survey(light, self._fullness, self.samples.shape, self.step.pattern)
            return self._surroundings

    def source_region(self, region: Region) -> Region:
        from demosaic.develop.highlights.rebuilding import halo_of

        halo = halo_of(self.step.pattern)
        return region.grown(halo, halo)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        from demosaic.develop.highlights.rebuilding import rebuild

        def under(part: Region) -> NDArray:
            return pixels[..., 0][part.moved(-source.top, -source.left).slices]

        result = under(region).copy()
        for part in tiles.tiles(region, PIXELS_AT_ONCE) if self.is_clipped else ():
            window = self.source_region(part)
            if (fullness := self._fullness(window)).max() >= 1:
                light = self._balanced(under(window), window)
                rebuilt = rebuild(light, fullness, part, self.step.pattern, self._surveyed())
                place = part.moved(-region.top, -region.left).slices
                result[place] = rebuilt / self._gains(part) if self.step.gains else rebuilt
        return result[..., None]


def rebuild(signal: Signal, level: float, options: Options) -> Signal:
    frame = signal.frame
    if signal.is_float and not (options.white or frame.white):
        if not options.photo:
            warn("--highlights recover has no effect: float samples do not say where they clip; give --white")
        return signal
    black = float(signal.black.mean())
    as_shot = frame.camera.as_shot if frame.camera and not signal.balance else None
    gains = None if as_shot is None else tuple((as_shot / as_shot.min()).tolist())
    step = Highlights(signal.pattern, black, black + level * signal.span, gains)
    return signal.then(step, highlights_are_rebuilt=True, is_widened=True)
