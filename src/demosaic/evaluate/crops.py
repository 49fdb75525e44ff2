"""Finds the places in a picture where the good methods differ most."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from demosaic.core.geometry import Region

SIDE, STEP, COUNT = 64, 16, 2
# A region that the user names is shown whole up to this size, and searched like a picture beyond it.
LARGEST_NAMED_SIDE = 512
# A method this many dB behind the best would only show where it fails itself.
GOOD_WITHIN = 4.0


class Crop(NamedTuple):
    """One region of the truth, and of each contender's result by name."""

    region: Region
    truth: NDArray
    results: dict[str, NDArray]

    @property
    def zoom(self) -> int:
        """400%, or less for a large region."""
        return min(max(LARGEST_NAMED_SIDE // max(self.region.height, self.region.width), 1), 4)


def _disagreement(truth: NDArray, results: Mapping[str, NDArray]) -> NDArray:
    """The variance among the results at each pixel. One result alone is set against the truth."""
    pictures = [*results.values(), *[truth] * (len(results) == 1)]
    centre = sum(picture.astype(np.float32) for picture in pictures) / len(pictures)
    return np.asarray(sum(np.square(picture - centre).sum(axis=2) for picture in pictures))


def _regions(disagreement: NDArray) -> list[Region]:
    height, width = disagreement.shape
    if min(height, width) < SIDE:
        return [Region(0, 0, min(height, SIDE), min(width, SIDE))]
    blocks = disagreement[: height // STEP * STEP, : width // STEP * STEP].reshape(height // STEP, STEP, -1, STEP)
    span = SIDE // STEP
    sums = sliding_window_view(blocks.sum(axis=(1, 3)), (span, span)).sum(axis=(2, 3))
    regions: list[Region] = []
    while len(regions) < COUNT and sums.max() >= 0:
        row, column = map(int, np.unravel_index(sums.argmax(), sums.shape))
        regions.append(Region(row * STEP, column * STEP, SIDE, SIDE))
        sums[max(row - span + 1, 0) : row + span, max(column - span + 1, 0) : column + span] = -1
    return regions


def good_ones(decibels: Mapping[str, float]) -> list[str]:
    """Those near the best, and of many only the better half."""
    ranked = sorted(decibels, key=decibels.__getitem__, reverse=True)
    near = [name for name in ranked if decibels[name] >= decibels[ranked[0]] - GOOD_WITHIN]
    return near[: max(-(-len(ranked) // 2), 2)]


def telling_regions(truth: NDArray, results: Mapping[str, NDArray], area: Region) -> list[Region]:
    """Up to two regions of `area` that do not overlap. All pictures are H x W x 3."""
    inside = {name: result[area.slices] for name, result in results.items()}
    return [region.moved(area.top, area.left) for region in _regions(_disagreement(truth[area.slices], inside))]


def cut(truth: NDArray, results: Mapping[str, NDArray], region: Region) -> Crop:
    """Copies, so that the whole pictures can be freed."""
    parts = {name: result[region.slices].copy() for name, result in results.items()}
    return Crop(region, truth[region.slices].copy(), parts)
