"""Draws where a result is wrong. The scale is fixed, so any two maps can be compared."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from demosaic.core.color import D65, SRGB_TO_XYZ
from demosaic.core.spaces import SRGB
from demosaic.develop.levels import full_scale
from demosaic.engine.picture import Picture
from demosaic.evaluate.figures.panels import font

# The error at the top of the scale, where white is 255.
LARGEST_ERROR = 32
CAPTION = "RMS error over R, G, B (white = 255)"
_LEGEND_HEIGHT, _LEGEND_WIDTH, _MARGIN = 52, 256, 12


@cache
def palette() -> NDArray:
    """Returns 256 colours from black through purple and orange to near white, with evenly rising CIELAB lightness."""
    position = np.linspace(0, 1, 256)
    chroma, hue = 58 * np.sin(np.pi * position**0.85 * 0.93) ** 0.8, np.radians(-60 + 165 * position**1.3)
    middle = (97 * position + 16) / 116
    roots = np.stack([middle + chroma * np.cos(hue) / 500, middle, middle - chroma * np.sin(hue) / 200])
    xyz = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * 108 / 841) * D65[:, None]
    return np.rint(255 * SRGB.transfer.encode(np.linalg.solve(SRGB_TO_XYZ, xyz).clip(0, 1))).astype(np.uint8).T


def error_map(truth: NDArray, result: NDArray) -> NDArray:
    squared = np.square(np.subtract(result, truth, dtype=np.float32)).mean(axis=2)
    levels = np.sqrt(squared) * (255 / full_scale(truth.dtype))
    return palette()[np.rint(levels * (255 / LARGEST_ERROR)).clip(0, 255).astype(np.uint8)]


def legend() -> Image.Image:
    canvas = Image.new("RGB", (_LEGEND_WIDTH + 2 * _MARGIN, _LEGEND_HEIGHT), "white")
    canvas.paste(Image.fromarray(np.tile(palette(), (12, 1, 1))), (_MARGIN, 20))
    draw = ImageDraw.Draw(canvas)
    draw.text((_MARGIN, 3), CAPTION, "black", font(12))
    for level in range(0, LARGEST_ERROR + 1, 8):
        x = _MARGIN + level * (_LEGEND_WIDTH - 1) // LARGEST_ERROR
        draw.line((x, 32, x, 35), "black")
        draw.text((x, 36), f"{level}+" if level == LARGEST_ERROR else str(level), "black", font(12), anchor="ma")
    return canvas


def with_legend(truth: NDArray, result: NDArray) -> Picture:
    """Returns the error map with the legend below it, so that the map keeps the picture's coordinates."""
    errors, key = Image.fromarray(error_map(truth, result)), legend()
    canvas = Image.new("RGB", (max(errors.width, key.width), errors.height + key.height), "white")
    canvas.paste(errors)
    canvas.paste(key, (0, errors.height))
    return Picture.of(np.asarray(canvas), SRGB)
