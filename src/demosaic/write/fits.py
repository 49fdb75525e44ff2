"""Writes FITS with a plane for each channel. A FITS input's row order is kept, so its sky coordinates stay valid."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Orientation, Region
from demosaic.engine.picture import Picture
from demosaic.write.fits_header import Card, describing_cards, header_bytes, is_bottom_up
from demosaic.write.storage import Storage

_BLOCK_BYTES = 2880
_ROWS_AT_ONCE = 256


def _zero(dtype: np.dtype) -> int:
    """Returns BZERO.

    FITS has unsigned bytes and signed wider integers, so other integers are offset by half their range.
    """
    if dtype.kind == "f" or (dtype.kind == "u") == (dtype.itemsize == 1):
        return 0
    return 2 ** (8 * dtype.itemsize - 1) * (1 if dtype.kind == "u" else -1)


def _layout_cards(picture: Picture, dtype: np.dtype) -> list[Card]:
    height, width, channels = picture.shape
    axes = (width, height, channels) if channels > 1 else (width, height)
    cards: list[Card] = [
        ("SIMPLE", True, "conforms to the FITS standard"),
        ("BITPIX", 8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1), ""),
        ("NAXIS", len(axes), ""),
        *((f"NAXIS{number}", int(length), "") for number, length in enumerate(axes, 1)),
    ]
    return [*cards, ("BSCALE", 1, ""), ("BZERO", _zero(dtype), "")] if _zero(dtype) else cards


def _stored(rows: NDArray, dtype: np.dtype) -> NDArray:
    stored = np.array(rows, dtype.newbyteorder(">"), order="C")
    if _zero(dtype):  # An offset of half the range flips the top bit.
        stored.view(np.uint8)[:, :: dtype.itemsize] ^= 0x80
    return stored


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    dtype = np.dtype(np.float32) if picture.dtype == np.float16 else picture.dtype
    pixels = picture.array()[:: -1 if is_bottom_up(picture) and picture.geometry.orientation.reverse_rows else 1]
    if is_bottom_up(picture) and not picture.geometry.orientation.reverse_rows and picture.pattern:
        # The rows stay in their stored order, but BAYERPAT must describe the upright picture.
        upright = picture.pattern.as_shown(Region(0, 0, *picture.shape[:2]), Orientation(reverse_rows=True))
        picture = replace(picture, pattern=upright)
    header = header_bytes(picture, _layout_cards(picture, dtype) + describing_cards(picture, storage.software))
    stream.write(header + b" " * (-len(header) % _BLOCK_BYTES))
    for plane in np.moveaxis(pixels, -1, 0):
        for first in range(0, len(plane), _ROWS_AT_ONCE):
            stream.write(_stored(plane[first : first + _ROWS_AT_ONCE], dtype).data)
    stream.write(bytes(-pixels.size * dtype.itemsize % _BLOCK_BYTES))
