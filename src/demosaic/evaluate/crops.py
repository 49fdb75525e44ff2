"""Finds the places in a picture where methods differ most."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from demosaic.core.geometry import Region

SIDE, STEP, COUNT = 64, 16, 2


class Crop(NamedTuple):
    region: Region
    truth: NDArray
    results: dict[str, NDArray]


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


def telling_crops(truth: NDArray, results: Mapping[str, NDArray], border: int) -> list[Crop]:
    inner = Region(0, 0, *truth.shape[:2]).grown(-border, -border)
    regions = [region.moved(border, border) for region in _regions(_disagreement(truth, results)[inner.slices])]
    return [
        Crop(
            region,
            truth[region.slices].copy(),
            {name: result[region.slices].copy() for name, result in results.items()},
        )
        for region in regions
    ]
