"""NumPy's .npy, version 1."""

import struct
from typing import BinaryIO

from demosaic.engine.picture import Picture
from demosaic.write import raw

_MAGIC = b"\x93NUMPY\1\0"


def write(stream: BinaryIO, picture: Picture) -> None:
    shape = picture.shape if picture.shape[2] > 1 else picture.shape[:2]
    header = repr(
        {"descr": picture.dtype.newbyteorder("<").str, "fortran_order": False, "shape": tuple(map(int, shape))}
    )
    header += f" # {picture.software}" if picture.software else ""
    header += " " * (-(len(_MAGIC) + 3 + len(header)) % 64) + "\n"
    stream.write(_MAGIC + struct.pack("<H", len(header)) + header.encode())
    raw.write(stream, picture)
