"""A full-colour picture that is made strip by strip, as a writer asks for it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Metadata
from demosaic.core.geometry import Geometry, Region
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import ColorSpace
from demosaic.engine import tiles

Encoded = TypeVar("Encoded")


@dataclass(frozen=True, eq=False, repr=False)
class Picture:
    """A picture whose pixels are made on demand. `render(first, rows)` fills `rows` from row `first` on.

    `shape` is height, width and channels, and `geometry` places the picture on the sensor. `space` is None where the
    colours are unknown. A picture that is still a mosaic has one channel, and a `pattern` that starts at its top left
    corner. `white` is given where no sample exceeds a level below the type's largest value. `band_rows` is how many
    rows are best made at once, where that is more than a strip. If it `is_compiled`, a writer may use machine code too.
    """

    shape: tuple[int, int, int]
    dtype: np.dtype
    render: Callable[[int, NDArray], None]
    geometry: Geometry
    threads: int = 1
    space: ColorSpace | None = None
    metadata: Metadata = field(default_factory=Metadata)
    pattern: Pattern | None = None
    white: float | None = None
    band_rows: int = 0
    is_compiled: bool = False

    @classmethod
    def of(cls, array: NDArray, space: ColorSpace | None = None) -> "Picture":
        """Wraps an array of H x W x 3, or of H x W for one channel."""
        pixels = np.atleast_3d(array)
        height, width, channels = pixels.shape

        def render(first: int, rows: NDArray) -> None:
            rows[:] = pixels[first : first + len(rows)]

        return cls((height, width, channels), pixels.dtype, render, Geometry(Region(0, 0, height, width)), space=space)

    @property
    def nbytes(self) -> int:
        return self.shape[0] * self.shape[1] * self.shape[2] * self.dtype.itemsize

    def _map(self, work: Callable[[tiles.Band], Encoded]) -> Iterator[Encoded]:
        bands = tiles.bands(self.shape[0], self.band_rows, self.threads)
        return tiles.ordered_map(work, bands, min(self.threads, len(bands)))

    def rows(self, first: int, count: int) -> NDArray:
        made = np.empty((count, *self.shape[1:]), self.dtype)
        self.render(first, made)
        return made

    def strips(self, encode: Callable[[NDArray], Encoded]) -> Iterator[Encoded]:
        """Yields the encoded strips in order. Each is encoded on the thread that made it."""

        def encoded(band: tiles.Band) -> list[Encoded]:
            rows = self.rows(band.first, band.height)
            return [encode(rows[first - band.first :][:count]) for first, count in band.strips]

        for band in self._map(encoded):
            yield from band

    def array(self) -> NDArray:
        whole = np.empty(self.shape, self.dtype)
        for _ in self._map(lambda band: self.render(band.first, whole[band.first :][: band.height])):
            pass
        return whole

    def holding(self, array: NDArray) -> "Picture":
        """Returns the same picture, with pixels that are already made."""
        return replace(self, render=self.of(array).render, band_rows=0)

    def watched(self, report: Callable[[float], object]) -> "Picture":
        """Returns the same picture, which reports each strip's share of the whole from the thread that made it."""

        def render(first: int, rows: NDArray) -> None:
            self.render(first, rows)
            report(len(rows) / self.shape[0])

        return replace(self, render=render)
