"""Writes binary PPM, or PGM for one channel."""

from typing import BinaryIO

import numpy as np

from demosaic.engine.picture import Picture
from demosaic.write import raw
from demosaic.write.storage import Storage


def header(shape: tuple[int, int, int], dtype: np.dtype, comment: str = "") -> bytes:
    height, width, channels = shape
    line = f"# {comment}\n" if comment else ""
    return f"P{6 if channels == 3 else 5}\n{line}{width} {height}\n{256**dtype.itemsize - 1}\n".encode()


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    stream.write(header(picture.shape, picture.dtype, storage.software))
    raw.write_rows(stream, picture, ">")
