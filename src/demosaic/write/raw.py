"""Pixels with no header: rows from the top, channels interleaved."""

from typing import BinaryIO, Literal

from demosaic.engine.picture import Picture


def write(stream: BinaryIO, picture: Picture, byte_order: Literal["<", ">"] = "<") -> None:
    stored = picture.dtype.newbyteorder(byte_order)
    for rows in picture.strips(lambda rows: rows.astype(stored, copy=False)):
        stream.write(rows.data)
