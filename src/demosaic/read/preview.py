"""Decodes the preview that a camera embeds in its raw file. A damaged preview is treated as absent."""

import io
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.quiet import decoding_quietly

WANTED_SIDE = 1000


def reduced_preview(stored: bytes | NDArray) -> NDArray | None:
    """Converts a JPEG or an array to H x W x 3 in 8 bits, with its longer side below twice `WANTED_SIDE`."""
    from PIL import Image

    with suppress(InputError), decoding_quietly("preview"):
        if isinstance(stored, bytes):
            picture: Image.Image = Image.open(io.BytesIO(stored), formats=["JPEG"])
            scale = min(WANTED_SIDE / max(picture.size), 1)
            picture.draft("RGB", (max(int(picture.width * scale), 1), max(int(picture.height * scale), 1)))
        else:
            picture = Image.fromarray((stored >> 8).astype(np.uint8) if stored.dtype == np.uint16 else stored)
        return np.asarray(picture.convert("RGB").reduce(max(max(picture.size) // WANTED_SIDE, 1)))
    return None
