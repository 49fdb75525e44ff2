"""Bilinear interpolation of 8- and 16-bit samples that need no developing, for live streams.

Two pixels side by side are one little-endian word, so they are parted and joined by shifts, with no trip to floats.
"""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.planes import CORNERS, SIDES, Grid, Plane, Site, total


def _nearest_mean(mosaic: Grid, site: Site, channel: int) -> Plane:
    colours = mosaic.pattern.colours
    if colours[site] == channel:
        return mosaic[site]
    steps = [step for step in SIDES + CORNERS if colours[mosaic.site_at(site, *step)] == channel]
    half = len(steps) // 2  # of two or four, also the shift that divides
    return total(mosaic.around(site, steps)).update(np.add, half).update(np.right_shift, half)


def interpolate(tile: NDArray) -> NDArray:
    """From whole RGGB cells to RGB, less one cell all round. Halves round up."""
    sample, word, bits = f"<u{tile.itemsize}", f"<u{2 * tile.itemsize}", 8 * tile.itemsize
    height, width, mosaic = tile.shape[0] // 2, tile.shape[1] // 2, Grid({})
    for y in (0, 1):
        pairs = np.ascontiguousarray(tile[y::2], sample).view(word).ravel()
        mosaic[y, 0], mosaic[y, 1] = Plane(pairs & (2**bits - 1), 0, width), Plane(pairs >> bits, 0, width)
    inner = Region(1, 1, height - 2, width - 2)
    words = np.empty((inner.height, 2, inner.width, 3), word)
    for y in (0, 1):
        values = [_nearest_mean(mosaic, (y, x), channel) for x in (0, 1) for channel in range(3)]
        for index, (low, high) in enumerate(zip(values[::2], values[1::2], strict=True)):
            words[:, y, :, index] = (high * 2**bits).update(np.add, low).crop(inner)
    return words.view(sample).reshape(2 * inner.height, 2 * inner.width, 3)
