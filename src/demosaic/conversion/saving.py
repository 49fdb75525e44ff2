"""Saves the outputs that are not conversions: a chart, a simulated mosaic, a figure or a report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from demosaic.conversion.overwriting import Guard
from demosaic.conversion.provenance import ProvenanceTag
from demosaic.engine.picture import Picture
from demosaic.write import write_pictures
from demosaic.write.formats import format_for
from demosaic.write.storage import Storage


def guard_for(inputs: Sequence[str], overwrite: bool, subject: int = 0) -> Guard:
    """Returns the guard for a file about one `subject`, a picture's checksum. It replaces no file about another."""
    return Guard(inputs, overwrite, ProvenanceTag(of_samples=subject), keeps_others=bool(subject))


def save_picture(
    path: str,
    picture: Picture,
    format_name: str | None = None,
    inputs: Sequence[str] = (),
    overwrite: bool = False,
    subject: int = 0,
) -> None:
    output_format, guard = format_for(path, format_name), guard_for(inputs, overwrite, subject)
    output_format.check_depth("float" if picture.dtype.kind == "f" else str(8 * picture.dtype.itemsize))
    with guard.output(path, output_format.name, output_format.holds_a_tag, bool(picture.pattern)) as stream:
        write_pictures(stream, output_format, [picture], storage=Storage(software=stream.software))


@contextmanager
def markup_output(path: str, guard: Guard) -> Iterator[BinaryIO]:
    """Gives the stream for an HTML or SVG file, which begins with the tag as a comment."""
    with guard.output(path, "markup") as stream:
        stream.write(f"<!-- {stream.software} -->\n".encode())
        yield stream
