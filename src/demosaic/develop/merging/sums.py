"""The sums of a burst. Each pixel takes the nearest sample of every frame, and adds it to the sums of its colour."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.maps import Lattice
from demosaic.develop.merging.registration import Registered
from demosaic.develop.merging.shot import BLOCK
from demosaic.develop.signal import Signal
from demosaic.engine import tiles
from demosaic.methods.learned.merger import Moments

_PIXELS_AT_ONCE = 2**17


def _at_samples(blocks: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    """Interpolates values that are known for each block, without going beyond the outermost ones."""
    lattice = Lattice(blocks, (BLOCK - 1) / 2, BLOCK)
    known_rows, known_columns = lattice.places()
    return lattice.at(rows.clip(*known_rows[[0, -1]]), columns.clip(*known_columns[[0, -1]]))


class Clipped(NamedTuple):
    """The blocks whose sums hold clipped samples, and the level at which those began to clip.

    A mean above half of that level may hold one.
    """

    blocks: NDArray
    ceiling: float


class Weights(NamedTuple):
    """How much the samples of a frame count, for each block.

    On a steep edge, a sample tells little about a pixel unless it lies near the centre. So its variance is taken to
    grow by its squared distance times the `steepness`. A shorter exposure also `replaces` the samples that clipped.
    """

    of_blocks: NDArray
    steepness: NDArray
    replaces: Clipped | None


class Sums:
    """The sums of all the samples so far. `values` is `Moments` x colours x height x width.

    Without the network, only the sums of the weights and of the light are kept.
    """

    def __init__(self, reference: Signal, is_for_the_network: bool) -> None:
        (height, width), pattern = reference.frame.samples.shape, reference.pattern
        self.values = np.zeros((len(Moments._fields) if is_for_the_network else 2, 3, height, width), np.float32)
        self._threads, self._columns = reference.threads, np.arange(width, dtype=np.int32)
        self._is_for_the_network = is_for_the_network
        first_rows = pattern.filters_at(np.arange(pattern.period[0]), self._columns)
        self._colors = np.resize(first_rows.astype(np.uint8), (height, width))

    def _add_rows(self, frame: Registered, weights: Weights, rows: NDArray) -> None:
        mosaic, exposure = frame.mosaic, frame.exposure
        (height, width), sums = mosaic.shape, self.values[:, :, rows[0] : rows[-1] + 1]
        at_samples = partial(_at_samples, rows=rows, columns=self._columns)
        shift_down, shift_across = frame.flow.at(rows, self._columns)
        down, across = np.rint(shift_down), np.rint(shift_across)
        y, x = down.astype(np.int32) + rows[:, None], across.astype(np.int32) + self._columns
        # As unsigned numbers, negative places lie beyond the far edge.
        weight = at_samples(weights.of_blocks) * ((y.view(np.uint32) < height) & (x.view(np.uint32) < width))
        nearest = (y * width + x).astype(np.intp)
        samples, colors = mosaic.take(nearest, mode="clip"), self._colors.take(nearest, mode="clip")
        if (clipped := weights.replaces) and math.isfinite(clipped.ceiling):
            is_replaced = (at_samples(clipped.blocks) > 0) & (weight > 0)
            sums *= ~(is_replaced & (sums[1] > sums[0] * (clipped.ceiling / 2)))
        samples /= exposure.gain
        offsets = []
        # A linear merge must not weight its samples by the scene, which would give bright stars another shape.
        if self._is_for_the_network:
            down -= shift_down
            across -= shift_across
            offsets = [down, across, distance := down**2 + across**2]
            weight /= 1 + distance * at_samples(weights.steepness)
        for color, offset in enumerate((exposure.offset / exposure.gain).tolist()):
            own = weight * (colors == color)
            sums[0, color] += own
            for total, term in zip(sums[1:, color], (samples - offset, *offsets), strict=True):
                total += own * term

    def add(self, frame: Registered, weights: Weights) -> None:
        height, width = frame.mosaic.shape
        parts = np.array_split(np.arange(height, dtype=np.int32), min(-(-height * width // _PIXELS_AT_ONCE), height))
        for _ in tiles.ordered_map(partial(self._add_rows, frame, weights), parts, self._threads):
            pass
