"""Names the output files of one input, checks that they may be written, and writes them with their tag."""

import os
import time
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from demosaic.conversion.numbering import FrameNames, is_template
from demosaic.conversion.overwriting import Guard
from demosaic.conversion.provenance import Existing
from demosaic.core.errors import UsageError
from demosaic.engine.picture import Picture
from demosaic.methods.registry import choose
from demosaic.options import Options
from demosaic.read.sidecar import sidecar_packet
from demosaic.read.streams import PartialFrameError
from demosaic.write import write_pictures
from demosaic.write.destination import is_stream
from demosaic.write.formats import Format
from demosaic.write.storage import Storage


class Destination(NamedTuple):
    """The output of one input. `inputs` are all the files that the command reads.

    `settings` is the checksum of the options. Without one, the output is a bare stream with no tag. In a batch the user
    did not type the name, every format that can hold a tag gets one, and an output that is up to date is skipped.
    """

    name: str
    format: Format
    options: Options
    settings: int | None
    inputs: Sequence[str] = ()
    overwrite: bool = False
    is_in_a_batch: bool = False

    @property
    def _is_template(self) -> bool:
        return not self.is_in_a_batch and is_template(self.name)

    @property
    def frame_names(self) -> FrameNames:
        return FrameNames.of(self.name, self._is_template)

    @property
    def tags_inside(self) -> bool:
        return bool(self.settings) and (self.format.holds_a_tag if self.is_in_a_batch else self.format.always_tagged)

    @property
    def is_tagged(self) -> bool:
        return self.tags_inside or not is_stream(self.name)

    @property
    def expects_a_sequence(self) -> bool:
        """Whether extra bytes in a dump are further frames, rather than a sign that its size was given wrongly."""
        return self.format.for_video or self._is_template

    def numbers_frames(self, count: int | None) -> bool:
        """Whether each of `count` frames gets a file of its own."""
        if self._is_template and (count != 1 or self.options.size or self.options.frames):
            return True
        if count == 1 or self.format.sequence != "numbered" or not self.settings:
            return False
        if self.name == "-":
            raise UsageError(
                f"has {count or 'many'} frames; for standard output pick one with --frame, or use --format ppm or raw"
            )
        return True

    def settings_with_sidecars(self, source: str) -> int:
        """Returns the checksum of the settings and the sidecars, so that a new rating redoes the output."""
        is_read = source and self.options.metadata != "none"
        return (self.settings or 0) ^ zlib.crc32(sidecar_packet(source) if is_read else b"")

    def is_up_to_date(self, path: str, guard: Guard) -> bool:
        """Whether a batch has made this file of the same bytes with the same settings, and need not do so again."""
        if not (self.is_in_a_batch and guard.source and os.path.isfile(path)) or self.overwrite:
            return False
        file, is_newer = Existing(path), os.path.getmtime(path) >= os.path.getmtime(guard.source)
        if not (is_newer and file.tag and file.tag[:3] == guard.tag[:3]):
            return False
        # Numbered frames are synced only at the end, so a power cut can spoil one and keep its size and time.
        return file.seems_intact() if path == self.name else file.is_intact()

    def write(self, path: str, guard: Guard, pictures: Iterable[Picture], count: int | None) -> None:
        """Writes one file. If the input turns out to be cut short, its whole frames are kept and the error is raised.

        A numbered frame is left for the caller to sync.
        """
        is_mosaic = choose(self.options.method).method.keeps_mosaic
        with guard.output(path, self.format.name, self.tags_inside, is_mosaic, syncs=path == self.name) as stream:
            try:
                write_pictures(stream, self.format, pictures, count, Storage.of(self.options, stream.software))
                return
            except PartialFrameError as error:
                partial = error
        if self.is_in_a_batch:
            # The incomplete output is dated before its input, so that the next run redoes it and reports the loss.
            with suppress(OSError):
                os.utime(path, (time.time(), os.path.getmtime(guard.source) - 2))
        raise partial
