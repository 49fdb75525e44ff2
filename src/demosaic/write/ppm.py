"""Binary PPM, or PGM for one channel."""

from typing import BinaryIO

from demosaic.engine.picture import Picture
from demosaic.write import raw


def write(stream: BinaryIO, picture: Picture) -> None:
    height, width, channels = picture.shape
    comment = f"# {picture.software}\n" if picture.software else ""
    stream.write(
        f"P{6 if channels == 3 else 5}\n{comment}{width} {height}\n{256**picture.dtype.itemsize - 1}\n".encode()
    )
    raw.write_rows(stream, picture, ">")
