"""Cuts a dump into rows, and measures how much they look like a mosaic in a given pixel format."""

from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pixel_formats import PISP, PixelFormat
from demosaic.read.dump.packing import unpack
from demosaic.read.streams import read_at

# The lower edges of the histogram bins for differences between samples. The bins widen logarithmically.
_BIN_EDGES = np.unique(np.rint(2 ** np.arange(-2, 16.3, 0.5)))
_BIN_BITS = np.log2(np.diff(_BIN_EDGES, append=2**17)) + (_BIN_EDGES > 0)
_FEW_LEVELS = 1024
_GOLDEN_RATIO = 0.618034


class Rows(NamedTuple):
    """A stream seen as `height` rows of `stride` bytes, which begin at the offset `start`."""

    stream: BinaryIO
    start: int
    stride: int
    height: int

    def read(self, rows: NDArray, length: int) -> NDArray:
        """Returns the first `length` bytes of each row in `rows`, as an array of shape `rows.shape` x `length`."""
        places = (self.start + row * self.stride for row in rows.ravel().tolist())
        data = b"".join(read_at(self.stream, place, length).ljust(length, b"\0") for place in places)
        return np.frombuffer(data, np.uint8).reshape(*rows.shape, length)

    def triples(self, count: int, length: int) -> NDArray:
        """Returns 3 x N x `length` bytes: up to `count` even rows from top to bottom, and the two rows below each."""
        upper = np.unique(np.linspace(0, (self.height - 3) // 2, count).astype(int)) * 2
        return self.read(np.add.outer(np.arange(3), upper), length)


def _unpacked(data: NDArray, pixel_format: PixelFormat) -> tuple[NDArray, int]:
    """Returns the samples reduced to at most 16 bits, and the number of low bits that were dropped for that."""
    pixels, group_bytes = pixel_format.group
    groups = data.shape[-1] // group_bytes
    rows = np.ascontiguousarray(data[..., : groups * group_bytes]).reshape(-1, groups * group_bytes)
    samples = unpack(rows, groups * pixels, pixel_format).reshape(*data.shape[:-1], -1)
    if pixel_format.packing == PISP:  # PiSP's coarse quantisation leaves the low bits empty.
        return (samples >> 7).astype(np.int32), 0
    dropped = max(int(samples.max()).bit_length() - 16, 0) if pixel_format.bits > 16 else 0
    return (samples >> dropped).astype(np.int32), dropped


def samples_in(data: NDArray, pixel_format: PixelFormat) -> NDArray:
    """Unpacks the bytes on the last axis to samples of at most 16 bits. An incomplete last group is left out."""
    return _unpacked(data, pixel_format)[0]


def _entropy(*differences: NDArray) -> float:
    sizes = np.bincount(np.abs(np.concatenate(differences, axis=None)))
    counts = np.add.reduceat(sizes, _BIN_EDGES[: np.searchsorted(_BIN_EDGES, len(sizes))].astype(int))
    probabilities = counts / counts.sum()
    return float((probabilities * (_BIN_BITS[: len(probabilities)] - np.log2(probabilities + 1e-12))).sum())


class Cost(NamedTuple):
    """The entropy, in bits per sample, of the differences between neighbouring samples of the same colour.

    The right layout makes neighbours similar, and so has the lowest cost.
    """

    across: float
    down: float
    # The cost of the difference between diagonally adjacent greens.
    diagonal: float
    # The cost of the difference from a sample in an unrelated row, as a baseline.
    unrelated: float
    samples_per_byte: float
    # The number of low bits of a wide sample that are not examined, and that count as noise.
    dropped_bits: int

    @classmethod
    def of(cls, triples: NDArray, pixel_format: PixelFormat) -> "Cost":
        samples, dropped_bits = _unpacked(triples, pixel_format)
        samples = samples[..., : samples.shape[-1] // 2 * 2]
        # Data that was scaled up from fewer bits uses few levels. They are renumbered, so that the gaps cost nothing.
        is_used = np.bincount(samples.ravel()) > 0
        if is_used.sum() <= min(_FEW_LEVELS, samples.size // 16):
            samples = np.cumsum(is_used, dtype=np.int32)[samples]
        upper, middle, lower = samples
        odd, even = slice(1, None, 2), slice(0, None, 2)
        diagonals = (
            (upper[:, odd] - middle[:, even], upper[:, 1:-1:2] - middle[:, 2::2]),
            (upper[:, even] - middle[:, odd], upper[:, 2::2] - middle[:, 1:-1:2]),
        )
        shuffled = np.argsort(np.arange(1, len(upper) + 1) * _GOLDEN_RATIO % 1)
        return cls(
            across=_entropy(samples[:2, :, 2:] - samples[:2, :, :-2]),
            down=_entropy(lower - upper),
            diagonal=min(_entropy(*greens) for greens in diagonals),
            unrelated=_entropy(upper - upper[shuffled]),
            samples_per_byte=pixel_format.group[0] / pixel_format.group[1],
            dropped_bits=dropped_bits,
        )

    @property
    def per_byte(self) -> float:
        return ((self.across + self.down + self.diagonal) / 3 + self.dropped_bits) * self.samples_per_byte

    @property
    def vertical_excess(self) -> float:
        """How many more bits the vertical and diagonal neighbours cost than the horizontal ones."""
        return max(self.down - self.across, -0.3) + max(self.diagonal - self.across, -0.6)

    @property
    def is_repeat(self) -> bool:
        """Whether the rows are so alike that they are probably copies within one row of a tiled picture."""
        return self.down < min(self.across, self.diagonal) - 1.5

    @property
    def saving(self) -> float:
        """The bits saved by predicting from a neighbour, in the worst direction. It is near zero for noise."""
        return self.unrelated - max(self.across, self.down, self.diagonal)
