"""Writes NumPy's .npy, version 1. The frames of a sequence are stacked along the first axis."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from demosaic.engine.picture import Picture
from demosaic.write import pages, raw
from demosaic.write.storage import Storage

_MAGIC = b"\x93NUMPY\1\0"
_ALIGNMENT = 64


def _header(picture: Picture, count: int, storage: Storage) -> bytes:
    shape: tuple[int, ...] = picture.shape if picture.shape[2] > 1 else picture.shape[:2]
    shape = (count, *shape) if count > 1 else shape
    text = repr({"descr": picture.dtype.newbyteorder("<").str, "fortran_order": False, "shape": tuple(map(int, shape))})
    # The header is a Python literal, so it may end in comments.
    text += f" # {storage.software}" if storage.software else ""
    text += f" # BAYERPAT={picture.pattern}" if picture.pattern else ""
    text += " " * (-(len(_MAGIC) + 3 + len(text)) % _ALIGNMENT) + "\n"
    return _MAGIC + struct.pack("<H", len(text)) + text.encode()


def write(stream: BinaryIO, pictures: Iterable[Picture], count: int, storage: Storage) -> None:
    for number, picture in pages.with_checked_count(pages.with_same_layout(pictures), count):
        if number == 1:
            stream.write(_header(picture, count, storage))
        raw.write(stream, picture, storage)
