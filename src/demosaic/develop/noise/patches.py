"""Cuts small squares from a mosaic, and finds the basis vectors in which such a square holds least detail."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.core.quantiles import median
from demosaic.develop.bands import read_bands

SIDE = 8
MOST_PATCHES, MOST_ACROSS = 20_000, 400
ROUGH_PATCHES, ROUGH_ACROSS = 3_000, 200
# A colour is left out if this share of its samples has the lowest value.
UNLIT = 0.6
# A picture is modelled as luma with much fine detail, plus weaker and smoother colour.
LUMA_ROUGHNESS, COLOR_ROUGHNESS, COLOR_POWER = 1.0, 1.5, 0.1


class Patches(NamedTuple):
    """N patches of P `samples`, with the P `colors` that they measure and the P x D `directions` of `directions_of`.

    `overlap` is the number of patches that share a sample.
    """

    samples: NDArray
    colors: NDArray
    directions: NDArray
    overlap: float

    @property
    def typical_level(self) -> float:
        return max(median(self.samples[::8]), 0) if len(self.samples) else 0.0


def layout_of(cell: Pattern) -> NDArray:
    """Returns the filter at each position of a patch that starts at the corner of this cell."""
    down, across = cell.period
    return cell.repeated_to((max(SIDE, down), max(SIDE, across))).filter_indices


@lru_cache(maxsize=16)
def directions_of(cell: Pattern, filters: tuple[int, ...]) -> NDArray:
    """Returns an orthonormal basis for a patch less its mean colour, from the vector with least detail upwards.

    Noise is equally strong in all of them. Detail is not, as it is mostly coarse and alike in all colours. Only the
    sites of these `filters` count.
    """
    colors = layout_of(cell)
    places = np.argwhere(np.isin(colors, filters))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    member = (colors[tuple(places.T)][:, None] == filters).astype(float)
    covariance = -(distances**LUMA_ROUGHNESS) - COLOR_POWER * distances**COLOR_ROUGHNESS * (member @ member.T)
    not_flat = np.linalg.svd(member)[0][:, len(filters) :]
    return (not_flat @ np.linalg.eigh(not_flat.T @ covariance @ not_flat)[1]).astype(np.float32)


def _starts(room: int, side: int, period: int, most: int) -> NDArray:
    """Spreads up to `most` starts over `room`, in step with the pattern and at least half a patch apart."""
    step = -(-side // 2 // period) * period
    count = (room - side) // step + 1
    return np.linspace(0, count - 1, min(count, most)).round().astype(int) * step


def patches_of(read: Callable[[Region], NDArray], area: Region, pattern: Pattern, is_rough: bool) -> Patches:
    """Cuts patches from all over the area, or few if the noise need only be known roughly.

    `read` gives a region of the mosaic as height x width x 1.
    """
    cell = pattern.shifted(area.top, area.left)
    colors = layout_of(cell)
    (height, width), (down, across) = colors.shape, cell.period
    if area.height < height or area.width < width:
        return Patches(np.empty((0, colors.size), np.float32), colors.ravel(), np.empty((0, 0)), 1)
    most, most_across = (ROUGH_PATCHES, ROUGH_ACROSS) if is_rough else (MOST_PATCHES, MOST_ACROSS)
    lefts = _starts(area.width, width, across, most_across)
    tops = _starts(area.height, height, down, most // len(lefts))
    bands = read_bands(read, area, tops.tolist(), height)
    squares = np.concatenate([sliding_window_view(band, colors.shape)[0, lefts] for band in bands])
    overlap = max(len(tops) * height / area.height, 1) * max(len(lefts) * width / area.width, 1)
    samples, colors = squares.reshape(-1, colors.size), colors.ravel()
    # Under a sodium lamp, blue may lie at the lowest value throughout, where it shows no noise.
    lowest = samples.min()
    every = range(len(cell.filters))
    lit = tuple(each for each in every if (samples[::16, colors == each] == lowest).mean() < UNLIT) or tuple(every)
    kept = np.isin(colors, lit)
    return Patches(samples[:, kept], np.searchsorted(lit, colors[kept]), directions_of(cell, lit), overlap)
