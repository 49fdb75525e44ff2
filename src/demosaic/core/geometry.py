"""Rectangles on the sensor, and the eight ways to stand a picture upright."""

import math
from typing import NamedTuple

from numpy.typing import NDArray

# A position that is off by less than this share of a pixel is off only by rounding.
_ROUNDING = 1e-6


class Region(NamedTuple):
    top: int
    left: int
    height: int
    width: int

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def moved(self, down: int, right: int) -> "Region":
        return Region(self.top + down, self.left + right, self.height, self.width)

    def grown(self, down: int, across: int) -> "Region":
        return Region(self.top - down, self.left - across, self.height + 2 * down, self.width + 2 * across)

    def fits(self, height: int, width: int) -> bool:
        return 0 <= self.top < self.bottom <= height and 0 <= self.left < self.right <= width


class Orientation(NamedTuple):
    """The flips and the turn that take stored samples to the upright picture. The reversals come before the swap."""

    reverse_columns: bool = False
    reverse_rows: bool = False
    swap_axes: bool = False

    @classmethod
    def from_libraw(cls, flip: int) -> "Orientation":
        return cls(bool(flip & 1), bool(flip & 2), bool(flip & 4))

    @classmethod
    def from_exif(cls, value: int) -> "Orientation":
        return cls.from_libraw(_FLIP_OF_EXIF.get(value, 0))

    @property
    def exif(self) -> int:
        return next(value for value in _FLIP_OF_EXIF if self.from_exif(value) == self)

    def shape(self, height: int, width: int) -> tuple[int, int]:
        return (width, height) if self.swap_axes else (height, width)

    def show(self, stored: NDArray) -> NDArray:
        view = stored[:: -1 if self.reverse_rows else 1, :: -1 if self.reverse_columns else 1]
        return view.swapaxes(0, 1) if self.swap_axes else view

    def store(self, shown: NDArray) -> NDArray:
        return self._replace(swap_axes=False).show(shown.swapaxes(0, 1) if self.swap_axes else shown)

    def shown_corner(self, area: Region) -> tuple[int, int]:
        """Returns where the corner of `area` that is shown top left is stored."""
        return area.bottom if self.reverse_rows else area.top, area.right if self.reverse_columns else area.left

    def source_of_rows(self, area: Region, first: int, count: int) -> Region:
        """Returns the part of `area` that is shown as these rows."""
        if self.swap_axes:
            left = area.right - first - count if self.reverse_columns else area.left + first
            return Region(area.top, left, area.height, count)
        top = area.bottom - first - count if self.reverse_rows else area.top + first
        return Region(top, area.left, count, area.width)


_FLIP_OF_EXIF = {1: 0, 2: 1, 3: 3, 4: 2, 5: 4, 6: 6, 7: 7, 8: 5}


class Geometry(NamedTuple):
    """The place of a picture on the sensor. Crops, sky coordinates and lens corrections all follow it.

    The picture is the `area` of a grid of pixels, and `orientation` stands it upright. One pixel covers `scale` samples
    down and across, and the grid's pixel (0, 0) begins at the sample `origin`.
    """

    area: Region
    orientation: Orientation = Orientation()
    scale: tuple[float, float] = (1, 1)
    origin: tuple[float, float] = (0, 0)

    @property
    def shape(self) -> tuple[int, int]:
        """The height and width of the upright picture."""
        return self.orientation.shape(self.area.height, self.area.width)

    @property
    def is_resampled(self) -> bool:
        """Whether the pixels are other than the sensor's own."""
        return self.scale != (1, 1)

    def position(self, row: float, column: float) -> tuple[float, float]:
        """Returns where a point of the grid lies on the sensor. Both count from the corner of their first pixel."""
        return self.origin[0] + row * self.scale[0], self.origin[1] + column * self.scale[1]

    def on_sensor(self, pixels: Region) -> Region:
        """Returns the samples that these pixels cover, to the nearest sample."""
        top, left, bottom, right = map(
            round, (*self.position(*pixels[:2]), *self.position(pixels.bottom, pixels.right))
        )
        return Region(top, left, bottom - top, right - left)

    def within(self, height: int, width: int) -> Region:
        """Returns the pixels of the grid that lie wholly on a sensor of this size."""
        (top, bottom), (left, right) = (
            (math.ceil(-origin / scale - _ROUNDING), math.floor((length - origin) / scale + _ROUNDING))
            for origin, scale, length in zip(self.origin, self.scale, (height, width), strict=True)
        )
        return Region(top, left, bottom - top, right - left)

    def resampled(self, corner: tuple[float, float], scale: tuple[float, float], shape: tuple[int, int]) -> "Geometry":
        """Returns the geometry of a new picture that begins at `corner`, and whose pixels cover `scale` of these."""
        combined = self.scale[0] * scale[0], self.scale[1] * scale[1]
        return Geometry(Region(0, 0, *shape), self.orientation, combined, self.position(*corner))

    def binned(self, factor: int) -> "Geometry":
        """Returns the geometry after each square of this many pixels a side has become one pixel."""
        return self.resampled(self.area[:2], (factor, factor), (self.area.height // factor, self.area.width // factor))
