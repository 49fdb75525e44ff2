"""Writes pixels with no header: rows from the top, with interleaved channels."""

from typing import BinaryIO, Literal

import numpy as np

from demosaic.engine.picture import Picture
from demosaic.write.storage import Storage


def write_rows(stream: BinaryIO, picture: Picture, byte_order: Literal["<", ">"] = "<", bgr: bool = False) -> None:
    """Writes only the samples, in the form that several formats use after their header."""
    stored, channels = picture.dtype.newbyteorder(byte_order), slice(None, None, -1 if bgr else 1)
    for rows in picture.strips(lambda rows: np.ascontiguousarray(rows[..., channels], stored)):
        stream.write(rows.data)


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    write_rows(stream, picture, bgr=storage.bgr)
