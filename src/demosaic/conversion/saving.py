"""Writes a file with the marks by which a later run knows it as ours."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, BinaryIO, cast

from demosaic.conversion.guard import KeptError, guard_output
from demosaic.conversion.note import leave_note
from demosaic.conversion.seal import Sealer, holds_a_stamp
from demosaic.conversion.stamp import BLANK, Stamp
from demosaic.engine.picture import Picture
from demosaic.write import write_pictures
from demosaic.write.destination import open_output
from demosaic.write.formats import format_for


class _Comparer:
    """Passes bytes on to `stream` for as long as they are those of `earlier`, and else raises `objection`."""

    def __init__(self, stream: BinaryIO, earlier: BinaryIO, objection: KeptError) -> None:
        self._stream, self._earlier, self._objection = stream, earlier, objection
        self.flush, self.seek = stream.flush, stream.seek

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        expected = self._earlier.read(len(view))
        if expected != view[: len(expected)].tobytes():
            raise self._objection
        return self._stream.write(view)

    def writelines(self, pieces: Iterable[Any]) -> None:
        for piece in pieces:
            self.write(piece)

    def finish(self) -> None:
        if self._earlier.read(1):
            raise self._objection


@contextmanager
def marked_output(
    path: str,
    format_name: str,
    stamp: Stamp | None,
    origin: str = "",
    objection: KeptError | None = None,
) -> Iterator[tuple[BinaryIO, str]]:
    """Gives a stream to write to, and the text that the writer must put into the file. This does not guard.

    With an `objection`, the file at `path` is replaced only if the new one starts with all of its bytes, so that
    nothing can be lost. That settles the doubt about a file which cannot show whether it is ours.
    """
    with open_output(path) as opened, ExitStack() as closing:
        is_our_file = path != "-" and opened.seekable() and "a" not in opened.mode
        stream: Any = opened
        if objection:
            stream = comparer = _Comparer(opened, closing.enter_context(open(path, "rb")), objection)
        if stamp and holds_a_stamp(format_name):
            sealer = Sealer(stream, format_name, stamp, can_go_back=is_our_file)
            yield cast(BinaryIO, sealer), sealer.software
            sealer.finish()
        else:
            yield stream, ""
        if objection:
            comparer.finish()
        if is_our_file:
            opened.flush()
            leave_note(opened.fileno(), stamp, origin)


def objection_to(
    output: str, inputs: Iterable[str], overwrite: bool, named: bool, reads_dumps: bool, is_stamped: bool
) -> KeptError | None:
    """Guards `output`. Where ours would bear no stamp either, a refusal is returned, for `marked_output` to settle."""
    try:
        guard_output(output, inputs, overwrite, named, reads_dumps)
    except KeptError as error:
        if is_stamped or not error.is_foreign or not os.access(output, os.R_OK):
            raise
        return error
    return None


@contextmanager
def saving(
    path: str, format_name: str, inputs: Iterable[str] = (), overwrite: bool = False, named: bool = True
) -> Iterator[tuple[BinaryIO, str]]:
    """Guards `path`, and then is `marked_output` for a picture that is no conversion."""
    objection = objection_to(path, inputs, overwrite, named, False, holds_a_stamp(format_name))
    with marked_output(path, format_name, BLANK, objection=objection) as marked:
        yield marked


def save_picture(
    path: str,
    picture: Picture,
    format_name: str | None = None,
    inputs: Iterable[str] = (),
    overwrite: bool = False,
    named: bool = True,
) -> None:
    """Guard, stamp and write a chart, a mosaic, a figure or the like."""
    output_format = format_for(path, format_name)
    output_format.check_depth("float" if picture.dtype.kind == "f" else str(8 * picture.dtype.itemsize))
    with saving(path, output_format.name, inputs, overwrite, named) as (stream, software):
        write_pictures(stream, output_format, [replace(picture, software=software)])
