"""Highlight recovery: rebuilds saturated samples from the other channels and from the colour round them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.estimates import NETWORK
from demosaic.develop.highlights.programs import on_mosaics
from demosaic.develop.highlights.raising import raised
from demosaic.develop.highlights.rebuilding import blended, halo_of
from demosaic.develop.highlights.surroundings import Surroundings, survey
from demosaic.develop.signal import Signal, Values
from demosaic.engine import tiles
from demosaic.engine.backends import COMPILED, NUMPY
from demosaic.engine.step import ArrayStep

# Repairs and lossy compression move a saturated sample by up to this share.
MARGIN = 0.004
# A picture with fewer pixels is done sooner by numpy than its programs are compiled.
LEAST_PIXELS_TO_COMPILE = 2**17


@dataclass(frozen=True)
class Highlights(ArrayStep):
    """The step that rebuilds highlights. `limits` are the white-balanced levels at which the channels saturate.

    `gains` are given for a mosaic that is not balanced. If a correction has moved the saturated samples, `stored` gives
    black and the channels' limits in the units of the recorded samples, which are then consulted. `backend` runs the
    step's own programs.
    """

    name = "highlight recovery"
    pattern: Pattern
    limits: tuple[float, ...]
    gains: tuple[float, ...] | None
    stored: tuple[float, tuple[float, ...]] | None
    backend: str
    threads: int

    @property
    def weights(self) -> tuple[str, ...]:
        return (NETWORK,)

    def for_frame(self, samples: NDArray, read: Callable[[Region], NDArray]) -> ArrayStep:
        return _Recovery(self, samples)


class _Recovery(ArrayStep):
    """The step at work on one frame. The frame is surveyed only once a saturated sample is asked for."""

    def __init__(self, step: Highlights, samples: NDArray) -> None:
        self.step, self.samples = step, samples
        self._surroundings: Surroundings | None = None
        self._lock = threading.Lock()
        # The network sees balanced light, in units of the level at which the first channel saturates.
        self._scales = tuple(gain / min(step.limits) for gain in step.gains or (1, 1, 1))
        self._limits = np.divide(step.limits, step.gains or 1)

    def _divided(self, mosaic: NDArray, limits: ArrayLike, region: Region) -> NDArray:
        """Returns the mosaic of a region with each sample divided by its channel's limit."""
        cell = (1 / np.asarray(limits, np.float32))[self.step.pattern.shifted(region.top, region.left).colors]
        result = np.empty(mosaic.shape, np.float32)
        for y, factors in enumerate(np.tile(cell, -(-region.width // cell.shape[1]))[:, : region.width]):
            np.multiply(mosaic[y :: len(cell)], factors, out=result[y :: len(cell)])
        return result

    def _relative(self, mosaic: NDArray, region: Region) -> NDArray:
        """Returns each sample as a fraction of its saturation level."""
        if not self.step.stored:
            return self._divided(mosaic, self._limits, region)
        black, limits = self.step.stored
        stored = np.subtract(tiles.cut(self.samples, region, self.step.pattern.period), black, dtype=np.float32)
        # A hot site that has been repaired is still saturated among the stored samples.
        return np.minimum(self._divided(stored, limits, region), self._divided(mosaic, self._limits / 2, region))

    def _surveyed(self, read: Callable[[Region], NDArray]) -> Surroundings:
        def with_relative(region: Region) -> tuple[NDArray, NDArray]:
            mosaic = read(region)[..., 0]
            return mosaic, self._relative(mosaic, region)

        with self._lock:
            if self._surroundings is None:
                step = self.step
                self._surroundings = survey(with_relative, self.samples.shape, step.pattern, self._scales, step.threads)
            return self._surroundings

    def result(self, read: Callable[[Region], NDArray], region: Region) -> NDArray:
        pattern, backend, halo = self.step.pattern, self.step.backend, halo_of(self.step.pattern)
        source = region.grown(halo, halo)
        mosaic = read(source)[..., 0]
        is_bright = mosaic.max() >= self._limits.min() / (2 if self.step.stored else 1)
        if not is_bright or (relative := self._relative(mosaic, source)).max() < 1:
            return mosaic[halo:-halo, halo:-halo, None]
        lifted = raised(mosaic, relative, source, pattern, self._scales, partial(self._surveyed, read), backend)
        numbers = max(self.step.limits) / min(self.step.limits), *self._scales
        return on_mosaics(blended, (mosaic, lifted, relative), numbers, pattern, source, region, backend)[..., None]


def rebuild(signal: Signal, is_balanced: bool) -> Signal:
    assert signal.saturation
    as_shot = signal.frame.camera.as_shot if signal.frame.camera and not is_balanced else None
    gains = None if as_shot is None else tuple((as_shot / as_shot.min()).tolist())
    levels = np.multiply(signal.saturation, 1 - MARGIN)
    stored = (float(signal.black.mean()), tuple((levels * signal.span).tolist()))
    limits = tuple((levels * (gains or signal.gains.of_filters)).tolist())
    is_moved = signal.values >= Values.FILTERED
    backend = COMPILED if signal.compiles_from(LEAST_PIXELS_TO_COMPILE) else NUMPY
    step = Highlights(signal.pattern, limits, gains, stored if is_moved else None, backend, signal.threads)
    return replace(signal.then(step), saturation=None)
