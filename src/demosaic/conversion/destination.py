"""Where the pictures of one input go: how the files are named, and how they are cleared, tagged and written."""

import os
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from demosaic.conversion.overwriting import ExistingOutput
from demosaic.conversion.provenance.settings import SettingsDigest
from demosaic.conversion.provenance.source import TaggedInput
from demosaic.conversion.provenance.tag import ProvenanceTag
from demosaic.conversion.saving import marked_output
from demosaic.core.errors import UsageError
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.read.streams import PartialFrameError
from demosaic.write import write_pictures
from demosaic.write.destination import is_descriptor
from demosaic.write.formats import Format

_FRAME_NUMBER = re.compile(r"%(0\d)?d")


@dataclass(frozen=True)
class Destination:
    """The output of one input. `inputs` are all the files that the command reads.

    Without `settings` it is a bare stream that bears no tag. With `current_settings` it belongs to a batch: its name
    is made up, every format that can is tagged, and an output with one of those checksums is skipped.
    """

    name: str
    format: Format
    options: Options
    settings: SettingsDigest | None
    inputs: Sequence[str] = ()
    overwrite: bool = False
    current_settings: frozenset[int] = frozenset()

    @property
    def is_in_a_batch(self) -> bool:
        return bool(self.current_settings)

    @property
    def _is_template(self) -> bool:
        """Whether the name says where a frame's number goes, as `%04d` does."""
        return not self.is_in_a_batch and _FRAME_NUMBER.search(os.path.basename(self.name)) is not None

    @property
    def _tags_inside(self) -> bool:
        return bool(self.settings) and (self.format.holds_a_tag if self.is_in_a_batch else self.format.always_tagged)

    @property
    def is_tagged(self) -> bool:
        return self._tags_inside or not is_descriptor(self.name)

    @property
    def expects_a_sequence(self) -> bool:
        """Whether more bytes than a dump's frame has are further frames, rather than a sign of a wrong size."""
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

    def name_of_frame(self, number: int) -> str:
        if self._is_template:
            folder, name = os.path.split(self.name)
            return os.path.join(folder, _FRAME_NUMBER.sub(lambda place: place[0] % number, name, count=1))
        stem, suffix = os.path.splitext(self.name)
        return f"{stem}-{number:04d}{suffix}"

    def must_make(self, path: str, source: TaggedInput, picture: Picture | None = None, count: int | None = 1) -> bool:
        """False if the file at `path` is up to date. Raises `OutputError` if it must be kept."""
        is_named, reads_dumps = path == self.name and not self.is_in_a_batch, bool(self.options.size)
        return ExistingOutput(
            path, self.inputs, self.overwrite, is_named, source, self.format, picture, count, reads_dumps
        ).must_be_made()

    def write(
        self, path: str, source: TaggedInput, pictures: Iterable[Picture], count: int | None, family: str
    ) -> None:
        """If the input turns out to be cut short, its whole frames are kept, and then comes the error."""
        tag = source.tag(self.settings.for_family(family)) if self.settings and self.is_tagged else ProvenanceTag()
        with marked_output(path, self.format.name, tag, self._tags_inside) as (stream, software):
            try:
                write_pictures(stream, self.format, (replace(each, software=software) for each in pictures), count)
                return
            except PartialFrameError as error:
                partial = error
        if self.is_in_a_batch:
            # Dated before its input, the incomplete output is not skipped, so the next run tells of the loss again.
            with suppress(OSError):
                os.utime(path, (time.time(), os.path.getmtime(source.path) - 2))
        raise partial
