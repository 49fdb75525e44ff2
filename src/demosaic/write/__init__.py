"""Writes pictures. No writer seeks, so a pipe gets the same bytes as a file.

A format is one row of the table in `formats.py` and one module of that name. The module has
`write(stream, picture, storage)`, or `write(stream, pictures, count, storage)` if the format is paged.
"""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import BinaryIO

from demosaic.core.errors import InputError, warn
from demosaic.engine.picture import Picture
from demosaic.options.writing import LOSSY_FORMATS
from demosaic.write.destination import open_output
from demosaic.write.formats import Format, format_for
from demosaic.write.storage import DEFAULT_STORAGE, Storage


def writer_of(output_format: Format) -> Callable[..., None]:
    """Returns a format's `write` function. Its module is imported only now, to keep start-up fast."""
    return import_module(f"demosaic.write.{output_format.name}").write


def _write_pages(
    stream: BinaryIO, output_format: Format, pictures: Iterable[Picture], count: int | None, storage: Storage
) -> None:
    write = writer_of(output_format)
    if count is not None:
        write(stream, pictures, count, storage)
        return
    # The header states the frame count, so a live stream is buffered until it ends. If the stream fails, the frames
    # that arrived complete are still written.
    held: list[Picture] = []
    try:
        held.extend(pictures)
    except InputError:
        if held:
            write(stream, held, len(held), storage)
        raise
    write(stream, held, len(held), storage)


def write_pictures(
    stream: BinaryIO,
    output_format: Format,
    pictures: Iterable[Picture],
    count: int | None = 1,
    storage: Storage = DEFAULT_STORAGE,
) -> None:
    """Writes the frames of a sequence to one stream. `count` is their number, or None if that is not known."""
    if output_format.sequence == "paged":
        _write_pages(stream, output_format, pictures, count, storage)
        return
    write = writer_of(output_format)
    is_lossy = output_format.name == "jpeg" or (output_format.name in LOSSY_FORMATS and not storage.is_lossless)
    for picture in pictures:
        output_format.check_size(*picture.shape[:2])
        if picture.pattern and is_lossy:
            cause = "its errors become false colour when the mosaic is developed"
            warn(f"{output_format.name.upper()} is lossy, and {cause}; PNG is exact")
        write(stream, picture, storage)
        stream.flush()


def save(name: str, picture: Picture, format_name: str | None = None) -> None:
    """Writes one picture to a file, in the format that `format_name` or else the file's suffix names."""
    output_format = format_for(name, format_name)
    output_format.check_depth("float" if picture.dtype.kind == "f" else str(8 * picture.dtype.itemsize))
    with open_output(name) as stream:
        write_pictures(stream, output_format, [picture])
