"""Draws pictures side by side, with labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from demosaic.core.frame import Frame
from demosaic.core.geometry import Region
from demosaic.core.pattern import BAYER_NAMES, Pattern
from demosaic.core.spaces import SRGB
from demosaic.develop.levels import full_scale
from demosaic.develop.render import develop
from demosaic.engine.picture import Picture
from demosaic.options import AUTO, Options
from demosaic.resolve.settings import make_plan

_GAP, _LABEL_HEIGHT, _NARROWEST = 8, 28, 80
_PREVIEW_SIDE, _LOCATOR_SIDE = 420, 256


def font(size: int) -> Any:
    """Returns Pillow's built-in font, which is the same on every system."""
    return ImageFont.load_default(size)


def in_8_bits(pixels: NDArray) -> NDArray:
    """Converts a picture of any depth to 8 bits for drawing."""
    return np.rint(pixels * np.float32(255 / full_scale(pixels.dtype))).clip(0, 255).astype(np.uint8)


class Locator:
    """A thumbnail of an H x W x 3 picture, to show where a crop lies."""

    def __init__(self, pixels: NDArray) -> None:
        self.height, self.width = pixels.shape[:2]
        self.thumbnail = Image.fromarray(in_8_bits(pixels))
        self.thumbnail.thumbnail((_LOCATOR_SIDE, _LOCATOR_SIDE))

    def marking(self, region: Region) -> Image.Image:
        """Returns the thumbnail with the region outlined in two colours, so that it shows on any background."""
        marked, scale = self.thumbnail.copy(), self.thumbnail.width / self.width
        left, top, right, bottom = (side * scale for side in (region.left, region.top, region.right, region.bottom))
        for reach, color in (3, "black"), (2, "yellow"):
            box = left - reach, top - reach, right + reach - 1, bottom + reach - 1
            ImageDraw.Draw(marked).rectangle(box, outline=color, width=reach)
        return marked


def side_by_side(panels: Mapping[str, NDArray]) -> Picture:
    """Draws 8-bit pictures of equal size in a row, each under its label."""
    height, width = next(iter(panels.values())).shape[:2]
    pitch = max(width, _NARROWEST) + _GAP
    canvas = Image.new("RGB", (len(panels) * pitch + _GAP, height + _LABEL_HEIGHT + _GAP), "white")
    for index, (label, pixels) in enumerate(panels.items()):
        ImageDraw.Draw(canvas).text((_GAP + index * pitch, 4), label, "black", font(17))
        canvas.paste(Image.fromarray(pixels), (_GAP + index * pitch, _LABEL_HEIGHT))
    return Picture.of(np.asarray(canvas), SRGB)


def pattern_preview(frame: Frame, options: Options) -> Picture:
    """Draws the frame as each of the four Bayer patterns would develop it.

    Samples of more than 8 bits are taken as linear, and brightened so that they can be seen.
    """
    color = options.color or ("srgb" if frame.samples.dtype.itemsize > 1 else None)
    options = replace(options, method="superpixel", depth="8", color=color, exposure=options.exposure or AUTO)
    panels = {}
    for name in BAYER_NAMES:
        panel = Image.fromarray(develop(frame, make_plan(frame, replace(options, pattern=Pattern.parse(name)))).array())
        scale = _PREVIEW_SIDE / max(panel.size)
        panels[name] = np.asarray(
            panel.resize((max(round(panel.width * scale), 1), max(round(panel.height * scale), 1)))
        )
    return side_by_side(panels)
