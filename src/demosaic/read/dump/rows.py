"""Cuts a dump into rows, and measures how much like a mosaic they look when they are read in a pixel format."""

from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pixel_formats import PISP, PixelFormat
from demosaic.read.dump.packing import unpack
from demosaic.read.streams import read_at

# Differences are counted in bins of these lower edges, which widen as the differences grow.
_BIN_EDGES = np.unique(np.rint(2 ** np.arange(-2, 16.3, 0.5)))
_BIN_BITS = np.log2(np.diff(_BIN_EDGES, append=2**17)) + (_BIN_EDGES > 0)
_FEW_LEVELS = 1024
_GOLDEN_SHARE = 0.618034


class Rows(NamedTuple):
    stream: BinaryIO
    start: int
    stride: int
    height: int

    def read(self, rows: NDArray, length: int) -> NDArray:
        """The first `length` bytes of each of these rows: an array of their shape x length."""
        places = (self.start + row * self.stride for row in rows.ravel().tolist())
        data = b"".join(read_at(self.stream, place, length).ljust(length, b"\0") for place in places)
        return np.frombuffer(data, np.uint8).reshape(*rows.shape, length)

    def triples(self, count: int, length: int) -> NDArray:
        """3 x N x length bytes: up to `count` even rows spread from top to bottom, and the two rows below each."""
        upper = np.unique(np.linspace(0, (self.height - 3) // 2, count).astype(int)) * 2
        return self.read(np.add.outer(np.arange(3), upper), length)


def _unpacked(data: NDArray, pixel_format: PixelFormat) -> tuple[NDArray, int]:
    """The samples in at most 16 bits, and how many low bits of each were dropped for that."""
    pixels, group_bytes = pixel_format.group
    groups = data.shape[-1] // group_bytes
    rows = np.ascontiguousarray(data[..., : groups * group_bytes]).reshape(-1, groups * group_bytes)
    samples = unpack(rows, groups * pixels, pixel_format).reshape(*data.shape[:-1], -1)
    if pixel_format.packing == PISP:  # its coarser steps leave the low bits empty
        return (samples >> 7).astype(np.int32), 0
    dropped = max(int(samples.max()).bit_length() - 16, 0) if pixel_format.bits > 16 else 0
    return (samples >> dropped).astype(np.int32), dropped


def samples_in(data: NDArray, pixel_format: PixelFormat) -> NDArray:
    """From ... x bytes to ... x samples, of at most 16 bits. Bytes that fill no whole group are left out."""
    return _unpacked(data, pixel_format)[0]


def _entropy(*differences: NDArray) -> float:
    sizes = np.bincount(np.abs(np.concatenate(differences, axis=None)))
    counts = np.add.reduceat(sizes, _BIN_EDGES[: np.searchsorted(_BIN_EDGES, len(sizes))].astype(int))
    shares = counts / counts.sum()
    return float((shares * (_BIN_BITS[: len(shares)] - np.log2(shares + 1e-12))).sum())


class Cost(NamedTuple):
    """The bits that a sample would take if it were coded as its difference from a neighbour of its own colour.

    The right reading of a picture makes neighbours alike, and so costs least.
    """

    across: float
    down: float
    # From one green to the next on a diagonal.
    diagonal: float
    # From a sample in any other row, for comparison.
    unrelated: float
    samples_per_byte: float
    # The low bits of a wide sample, which are not looked at and count as noise.
    dropped_bits: int

    @classmethod
    def of(cls, triples: NDArray, pixel_format: PixelFormat) -> "Cost":
        samples, dropped_bits = _unpacked(triples, pixel_format)
        samples = samples[..., : samples.shape[-1] // 2 * 2]
        # Data that was widened from fewer bits uses few levels, and the gaps between them cost nothing.
        is_used = np.bincount(samples.ravel()) > 0
        if is_used.sum() <= min(_FEW_LEVELS, samples.size // 16):
            samples = np.cumsum(is_used, dtype=np.int32)[samples]
        upper, middle, lower = samples
        odd, even = slice(1, None, 2), slice(0, None, 2)
        diagonals = (
            (upper[:, odd] - middle[:, even], upper[:, 1:-1:2] - middle[:, 2::2]),
            (upper[:, even] - middle[:, odd], upper[:, 2::2] - middle[:, 1:-1:2]),
        )
        shuffled = np.argsort(np.arange(1, len(upper) + 1) * _GOLDEN_SHARE % 1)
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
    def excess_below(self) -> float:
        """How much less alike neighbours below are than those to the side."""
        return max(self.down - self.across, -0.3) + max(self.diagonal - self.across, -0.6)

    @property
    def is_repeat(self) -> bool:
        """Whether the next "row" is more likely the same row's next copy of a tiled picture."""
        return self.down < min(self.across, self.diagonal) - 1.5

    @property
    def saving(self) -> float:
        """What it helps to know the neighbours in every direction. Next to nothing for noise."""
        return self.unrelated - max(self.across, self.down, self.diagonal)
