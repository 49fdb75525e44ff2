"""Writes pictures. No writer seeks, so a pipe gets the same bytes as a file."""

from collections.abc import Iterable
from importlib import import_module
from typing import BinaryIO

from demosaic.engine.picture import Picture
from demosaic.write.destination import open_output
from demosaic.write.formats import Format, format_for


def write_pictures(stream: BinaryIO, output_format: Format, pictures: Iterable[Picture], count: int | None = 1) -> None:
    writer = import_module(f"demosaic.write.{output_format.name}")
    if output_format.sequence == "paged":
        writer.write(stream, pictures, count or 1)
        return
    for picture in pictures:
        writer.write(stream, picture)
        stream.flush()


def save(name: str, picture: Picture, format_name: str | None = None) -> None:
    output_format = format_for(name, format_name)
    output_format.check_depth("float" if picture.dtype.kind == "f" else str(8 * picture.dtype.itemsize))
    with open_output(name) as stream:
        write_pictures(stream, output_format, [picture])
