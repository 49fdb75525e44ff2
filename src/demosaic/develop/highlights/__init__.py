"""Highlight recovery: rebuilds saturated samples from the other channels and from the colour round them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.estimates import NETWORK
from demosaic.develop.highlights.rebuilding import halo_of, rebuilt
from demosaic.develop.highlights.surroundings import Surroundings, survey
from demosaic.develop.signal import Signal, Values
from demosaic.engine import tiles
from demosaic.engine.step import ArrayStep

# Repairs and lossy compression move a saturated sample by up to this share.
MARGIN = 0.004
# Squares of this side stay in the cache, and those without a saturated sample cost next to nothing.
SQUARE = 160


@dataclass(frozen=True)
class Highlights(ArrayStep):
    """The step that rebuilds highlights. `limits` are the white-balanced levels at which the channels saturate.

    `gains` are given for a mosaic that is not balanced. If a correction has moved the saturated samples, `stored` gives
    black and the channels' limits in the units of the recorded samples, which are then consulted.
    """

    name = "highlight recovery"
    pattern: Pattern
    limits: tuple[float, ...]
    gains: tuple[float, ...] | None
    stored: tuple[float, tuple[float, ...]] | None

    @property
    def weights(self) -> tuple[str, ...]:
        return (NETWORK,)

    def for_frame(self, samples: NDArray, read: Callable[[Region], NDArray]) -> ArrayStep:
        return _Recovery(self, samples, read)


class _Recovery(ArrayStep):
    """The step at work on one frame. The frame is surveyed only once a saturated sample is asked for."""

    def __init__(self, step: Highlights, samples: NDArray, read: Callable[[Region], NDArray]) -> None:
        self.step, self.samples, self.read = step, samples, read
        self._surroundings: Surroundings | None = None
        self._lock = threading.Lock()
        # The network sees balanced light, in units of the level at which the first channel saturates.
        self._scales = tuple(gain / min(step.limits) for gain in step.gains or (1, 1, 1))
        self._limits = tuple(limit / min(step.limits) for limit in step.limits)

    def _by_site(self, values: tuple[float, ...], region: Region) -> NDArray:
        cell = np.array(values, np.float32)[self.step.pattern.shifted(region.top, region.left).colors]
        repeats = (-(-length // each) for length, each in zip(region[2:], cell.shape, strict=True))
        return np.tile(cell, tuple(repeats))[: region.height, : region.width]

    def _light_and_relative(self, mosaic: NDArray, region: Region) -> tuple[NDArray, NDArray]:
        """Returns the balanced mosaic, and each sample as a fraction of its saturation level."""
        step, light = self.step, mosaic * self._by_site(self._scales, region)
        if not step.stored:
            return light, light / self._by_site(self._limits, region)
        black, limits = step.stored
        stored = np.subtract(tiles.cut(self.samples, region, step.pattern.period), black, dtype=np.float32)
        relative = stored / self._by_site(limits, region)
        # A hot site that has been repaired is still saturated among the stored samples.
        return light, np.minimum(relative, 2 * light / self._by_site(self._limits, region))

    def _surveyed(self) -> Surroundings:
        with self._lock:
            if self._surroundings is None:
                self._surroundings = survey(
                    lambda region: self._light_and_relative(self.read(region)[..., 0], region),
                    self.samples.shape,
                    self.step.pattern,
                )
            return self._surroundings

    def source_region(self, region: Region) -> Region:
        halo = halo_of(self.step.pattern)
        return region.grown(halo, halo)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        step, result = self.step, pixels[region.moved(-source.top, -source.left).slices]
        lowest_limit = min(np.divide(step.limits, step.gains or 1)) / (2 if step.stored else 1)
        if pixels.max() < lowest_limit:
            return result
        result, (light, relative) = result.copy(), self._light_and_relative(pixels[..., 0], source)
        for top in range(0, region.height, SQUARE):
            for left in range(0, region.width, SQUARE):
                place = Region(top, left, min(SQUARE, region.height - top), min(SQUARE, region.width - left))
                part = place.moved(region.top, region.left)
                window = self.source_region(part).moved(-source.top, -source.left).slices
                if relative[window].max() >= 1:
                    made = rebuilt(
                        light[window], relative[window], part, step.pattern, self._surveyed(), max(self._limits)
                    )
                    # Other samples are left untouched, so that the result does not depend on where the squares lie.
                    is_changed = made != light[part.moved(-source.top, -source.left).slices]
                    np.copyto(result[place.slices][..., 0], made / self._by_site(self._scales, part), where=is_changed)
        return result


def rebuild(signal: Signal, is_balanced: bool) -> Signal:
    assert signal.saturation
    as_shot = signal.frame.camera.as_shot if signal.frame.camera and not is_balanced else None
    gains = None if as_shot is None else tuple((as_shot / as_shot.min()).tolist())
    levels = np.multiply(signal.saturation, 1 - MARGIN)
    stored = (float(signal.black.mean()), tuple((levels * signal.span).tolist()))
    limits = tuple((levels * (gains or signal.gains.of_filters)).tolist())
    step = Highlights(signal.pattern, limits, gains, stored if signal.values >= Values.FILTERED else None)
    return replace(signal.then(step), saturation=None)
