"""Moves the pixels of a picture, by reading it at positions that change smoothly."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.lens.bicubic import REACH, Coordinate, bicubic
from demosaic.engine.step import RGB, ArrayStep

# numpy works on this many pixels at once, which fit in the processor's cache.
PIXELS_AT_ONCE = 2**13
# The source of a region is found by probing points that are this many pixels apart.
PROBE_SPACING = 16
# numpy interpolates this many pixels in the time that LLVM takes to load.
PIXELS_THAT_REPAY_COMPILING = 2**19


def interpolated(
    pixels: NDArray, source: Region, bounds: Region, places: NDArray, rows: NDArray, is_compiled: bool
) -> NDArray:
    """Returns a picture that is read from the H x W x 3 pixels under `source`, at positions within `bounds`.

    `places` is 2 x 1 x R x C, or 2 x 3 x R x C for each channel. It holds the input's row and column for R rows of C
    pixels. `rows` has an index into those R for each row of the result, and one that is not whole lies between two.
    """
    pixels, places = np.ascontiguousarray(pixels, np.float32), np.asarray(places, np.float32)
    limits = np.array([[bounds.top, bounds.bottom - 1], [bounds.left, bounds.right - 1]], np.float32)
    lines = np.array([np.floor(rows), np.ceil(rows)], np.intp).clip(0, places.shape[2] - 1)
    shares, skipped = (rows % 1).astype(np.float32), (source.top + 1) * source.width + source.left + 1
    if is_compiled:
        from demosaic.develop.lens import compiled

        return compiled.interpolated(pixels, skipped, limits, places, lines, shares)

    def windows(top: NDArray, left: NDArray) -> Callable[[int, int], NDArray]:
        corners = (top.astype(np.intp) * source.width + left.astype(np.intp) - skipped) * RGB
        corners = corners + np.arange(RGB)[:, None, None]
        return lambda y, x: pixels.ravel()[(y * source.width + x) * RGB :].take(corners, mode="clip")

    result = np.empty((len(rows), places.shape[3], RGB), np.float32)
    for first in range(0, len(rows), count := max(PIXELS_AT_ONCE // places.shape[3], 1)):
        part = slice(first, first + count)
        coordinates = (
            Coordinate(each[:, lines[0, part]], each[:, lines[1, part]], shares[part, None], low, high)
            for each, (low, high) in zip(places, limits, strict=True)
        )
        for channel, values in enumerate(bicubic(windows, *coordinates)):
            result[part, :, channel] = values
    return result


@dataclass(frozen=True, eq=False)
class Moving(ArrayStep):
    """A step that reads each pixel from another position in its input, which a subclass gives in `places`.

    Positions stay within `frame`. They are worked out only for rows that are `spacing` apart, from the frame's top on,
    and follow straight lines between those rows. If the step `is_compiled`, machine code interpolates.
    """

    frame: Region
    spacing: float
    is_compiled: bool

    def places(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Returns where these R x C pixels lie in the input, as `interpolated` takes it."""
        raise NotImplementedError

    def _exact_rows(self, region: Region) -> tuple[NDArray, NDArray]:
        """Returns the rows whose positions are worked out, and where the region's rows lie among them."""
        among = (np.arange(region.top, region.bottom) - self.frame.top) / self.spacing
        first, last = math.floor(among[0]), math.ceil(among[-1])
        return self.frame.top + np.arange(first, last + 1) * self.spacing, among - first

    def source_region(self, region: Region) -> Region:
        rows = np.linspace(region.top, region.bottom - 1, region.height // PROBE_SPACING + 5)
        columns = np.linspace(region.left, region.right - 1, region.width // PROBE_SPACING + 5)
        places, frame = self.places(rows, columns).reshape(2, -1), self.frame
        ends = np.floor([places.min(axis=1), places.max(axis=1)]).clip(frame[:2], (frame.bottom - 1, frame.right - 1))
        (top, left), (bottom, right) = ends.astype(int).tolist()
        # One pixel more allows for what lies between the probes.
        return Region(top, left, bottom + 1 - top, right + 1 - left).grown(REACH + 1, REACH + 1)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        exact, rows = self._exact_rows(region)
        places = self.places(exact, np.arange(region.left, region.right))
        return interpolated(pixels, source, self.frame, places, rows, self.is_compiled)
