"""Writes a file with the marks by which a later run knows it as ours."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import BinaryIO, cast

from demosaic.conversion.overwriting import ExistingOutput
from demosaic.conversion.provenance.content_checksum import ChecksumWriter
from demosaic.conversion.provenance.tag import ProvenanceTag, write_attribute
from demosaic.engine.picture import Picture
from demosaic.write import write_pictures
from demosaic.write.destination import is_descriptor, open_output
from demosaic.write.formats import format_for


@contextmanager
def marked_output(path: str, format_name: str, tag: ProvenanceTag, is_inside: bool) -> Iterator[tuple[BinaryIO, str]]:
    """Gives a stream to write to, and the text that the writer must put into the file. This does not guard.

    The tag goes into an extended attribute, and with `is_inside` into the file too.
    """
    with open_output(path) as stream:
        is_our_file = not is_descriptor(path) and stream.seekable() and "a" not in stream.mode
        if not (is_our_file or is_inside):
            yield stream, ""
            return
        writer = ChecksumWriter(stream, format_name, tag if is_inside else None, can_go_back=is_our_file)
        yield cast(BinaryIO, writer), writer.software
        writer.finish()
        if is_our_file:
            stream.flush()
            write_attribute(stream.fileno(), tag, writer.crc)


@dataclass(frozen=True)
class _Subject:
    """The picture that a result is about, by the checksum of its pixels."""

    checksum: int
    owns_its_outputs = True

    def made(self, tag: ProvenanceTag) -> bool:
        return tag.settings == 0 and tag.input[-1] in (0, self.checksum)

    def is_up_to_date(self, path: str, tag: ProvenanceTag) -> bool:
        return False


def save_picture(
    path: str,
    picture: Picture,
    format_name: str | None = None,
    inputs: Sequence[str] = (),
    overwrite: bool = False,
    named: bool = True,
    subject: int = 0,
) -> None:
    """Guard, tag and write a chart, a simulated mosaic, a figure or the like.

    A file that is saved for one `subject`, the checksum of a picture, is not replaced by that of another.
    """
    output_format = format_for(path, format_name)
    output_format.check_depth("float" if picture.dtype.kind == "f" else str(8 * picture.dtype.itemsize))
    source, is_simulated = _Subject(subject) if subject else None, picture.pattern is not None
    ExistingOutput(
        path, inputs, overwrite, named, source, output_format, picture, reads_pictures=is_simulated
    ).must_be_made()
    tag = ProvenanceTag(input=(0, 0, subject))
    with marked_output(path, output_format.name, tag, output_format.holds_a_tag) as (stream, software):
        write_pictures(stream, output_format, [replace(picture, software=software)])
