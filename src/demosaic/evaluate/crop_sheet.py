"""One crop as a figure for a paper: the truth and each result enlarged, with the error maps below."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.evaluate.crops import Crop
from demosaic.evaluate.error_map import error_map, legend
from demosaic.evaluate.figures import Locator, font, in_8_bits

GAP, CAPTION_HEIGHT, FONT_SIZE = 8, 24, 16
MOST_ACROSS = 5


def _enlarged(pixels: NDArray, zoom: int) -> Image.Image:
    return Image.fromarray(in_8_bits(pixels).repeat(zoom, axis=0).repeat(zoom, axis=1))


def crop_sheet(crop: Crop, locator: Locator, captions: Mapping[str, str]) -> Picture:
    """`captions` go with the crop's results, by name. Below the truth stands the whole picture with the crop marked."""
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
