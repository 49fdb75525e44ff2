"""Chooses where to crop a comparison's results, and draws the enlarged crops as a figure."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from demosaic.core.geometry import Region
from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.evaluate.figures.error_map import error_map, legend
from demosaic.evaluate.figures.panels import Locator, font, in_8_bits

SIDE, STEP, COUNT = 64, 16, 2
# A region that the user names is shown whole up to this size in pixels. A larger one is searched for crops.
LARGEST_NAMED_SIDE = 512
# Methods more than this many dB behind the best do not choose the crops, since they would show only their own faults.
GOOD_WITHIN = 4.0
GAP, CAPTION_HEIGHT, FONT_SIZE = 8, 24, 16
MOST_ACROSS = 5


class ZoomedCrop(NamedTuple):
    """The same region of the ground truth and of each candidate's result, by candidate name."""

    region: Region
    truth: NDArray
    results: dict[str, NDArray]

    @property
    def zoom(self) -> int:
        """The magnification, which is 4, or less for a large region."""
        return min(max(LARGEST_NAMED_SIDE // max(self.region.height, self.region.width), 1), 4)


def _disagreement(truth: NDArray, results: Mapping[str, NDArray]) -> NDArray:
    """Returns a multiple of the variance among the results at each pixel.

    A single result is compared with the truth.
    """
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


def near_the_best(decibels: Mapping[str, float]) -> list[str]:
    """Returns the names that score near the best, limited to the better half (or two) of all candidates."""
    ranked = sorted(decibels, key=decibels.__getitem__, reverse=True)
    near = [name for name in ranked if decibels[name] >= decibels[ranked[0]] - GOOD_WITHIN]
    return near[: max(-(-len(ranked) // 2), 2)]


def regions_of_disagreement(truth: NDArray, results: Mapping[str, NDArray], area: Region) -> list[Region]:
    """Returns up to two disjoint regions of `area` where the results differ most. All pictures are H x W x 3."""
    inside = {name: result[area.slices] for name, result in results.items()}
    return [region.moved(area.top, area.left) for region in _regions(_disagreement(truth[area.slices], inside))]


def cut(truth: NDArray, results: Mapping[str, NDArray], region: Region) -> ZoomedCrop:
    """Copies the region out of each picture, so that the whole pictures can be freed."""
    parts = {name: result[region.slices].copy() for name, result in results.items()}
    return ZoomedCrop(region, truth[region.slices].copy(), parts)


def _enlarged(pixels: NDArray, zoom: int) -> Image.Image:
    return Image.fromarray(in_8_bits(pixels).repeat(zoom, axis=0).repeat(zoom, axis=1))


def crop_figure(crop: ZoomedCrop, locator: Locator, captions: Mapping[str, str]) -> Picture:
    """Draws the crop of the truth and of each result, with `captions` by name.

    Each result has its error map below it, and the truth has the whole picture with the crop marked.
    """
    place = f"truth, at x {crop.region.left}, y {crop.region.top}"
    panels = [(place, _enlarged(crop.truth, crop.zoom), locator.marking(crop.region))]
    for name, result in crop.results.items():
        panels.append(
            (captions[name], _enlarged(result, crop.zoom), _enlarged(error_map(crop.truth, result), crop.zoom))
        )
    letters, key = font(FONT_SIZE), legend()
    width = GAP + max(max(round(letters.getlength(text)), upper.width, lower.width) for text, upper, lower in panels)
    upper_height = CAPTION_HEIGHT + panels[0][1].height + GAP
    height = upper_height + max(lower.height for _, _, lower in panels) + GAP
    rows = -(-len(panels) // MOST_ACROSS)
    across = -(-len(panels) // rows)
    canvas = Image.new("RGB", (max(GAP + across * width, key.width), rows * height + key.height), "white")
    for index, (text, upper, lower) in enumerate(panels):
        x, y = GAP + index % across * width, index // across * height
        ImageDraw.Draw(canvas).text((x, y + 3), text, "black", letters)
        canvas.paste(upper, (x, y + CAPTION_HEIGHT))
        canvas.paste(lower, (x, y + upper_height))
    canvas.paste(key, (canvas.width - key.width, rows * height))
    return Picture.of(np.asarray(canvas), SRGB)
