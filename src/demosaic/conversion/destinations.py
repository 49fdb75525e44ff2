"""Where the pictures of one input go: how they are named, what they may replace, and how they are stamped."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from demosaic.conversion import naming
from demosaic.conversion.checksums import InputChecksums, start_input_checksums
from demosaic.conversion.earlier import examine
from demosaic.conversion.guard import KeptError
from demosaic.conversion.note import origin_of
from demosaic.conversion.saving import marked_output, objection_to
from demosaic.conversion.seal import holds_a_stamp
from demosaic.conversion.stamp import BLANK, SettingsDigest, Stamp
from demosaic.core.errors import UsageError
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.read.streams import PartialFrameError
from demosaic.write import write_pictures
from demosaic.write.formats import Format


class Target(NamedTuple):
    """A file that is cleared for writing. For `objection`, see `marked_output`."""

    path: str
    objection: KeptError | None = None


class Destination(ABC):
    """Serves one input. Without `settings`, what it writes bears no stamp."""

    def __init__(
        self, name: str, output_format: Format, options: Options, settings: SettingsDigest | None, input_name: str
    ) -> None:
        self.name, self.format, self.options, self.settings = name, output_format, options, settings
        self.input_name = input_name
        # An input that is read as it flows has no checksums when its first picture is written.
        self.checksums: Callable[[], InputChecksums] = lambda: InputChecksums("f" * 8, "f" * 8)

    @property
    def expects_a_sequence(self) -> bool:
        """Whether more bytes than a dump's frame has are further frames, rather than a sign of a wrong size."""
        return self.format.for_video

    def numbers_frames(self, count: int | None) -> bool:
        """Whether each of `count` frames gets a file of its own."""
        return count != 1 and self.format.sequence == "numbered"

    def name_of_frame(self, number: int) -> str:
        return naming.numbered(self.name, number)

    def see_input(self, stream: BinaryIO) -> None:
        if self.settings:
            self.checksums = start_input_checksums(stream, self.options)

    @abstractmethod
    def clear(self, path: str) -> Target | None:
        """Raises `OutputError` if what lies at `path` must be kept. None says that it need not be made again."""

    def write(self, target: Target, pictures: Iterable[Picture], count: int | None, family: str) -> None:
        """If the input turns out to be cut short, its whole frames are kept, and then comes the error."""
        stamp = Stamp(self.settings.for_family(family), self.checksums()) if self.settings else None
        origin = origin_of(self.input_name) if self.input_name not in ("", "-") else ""
        with marked_output(target.path, self.format.name, stamp, origin, target.objection) as (stream, software):
            try:
                write_pictures(stream, self.format, (replace(each, software=software) for each in pictures), count)
                return
            except PartialFrameError as error:
                partial = error
        raise partial


class NamedOutput(Destination):
    """The output that a user gave by name. `inputs` are all the files that the command reads."""

    def __init__(
        self, name: str, output_format: Format, options: Options, inputs: Sequence[str], overwrite: bool
    ) -> None:
        is_stamped = output_format.always_stamped and holds_a_stamp(output_format.name)
        super().__init__(name, output_format, options, SettingsDigest.of(options) if is_stamped else None, inputs[0])
        self.inputs, self.overwrite = inputs, overwrite

    @property
    def expects_a_sequence(self) -> bool:
        return super().expects_a_sequence or naming.is_template(self.name)

    def numbers_frames(self, count: int | None) -> bool:
        if naming.is_template(self.name) and (count != 1 or self.options.size or self.options.frames):
            return True
        if super().numbers_frames(count) and self.name == "-":
            raise UsageError(
                f"has {count or 'many'} frames; for standard output pick one with --frame, or use --format ppm or raw"
            )
        return super().numbers_frames(count)

    def name_of_frame(self, number: int) -> str:
        return naming.filled_in(self.name, number) if naming.is_template(self.name) else super().name_of_frame(number)

    def clear(self, path: str) -> Target:
        is_named, reads_dumps = path == self.name, bool(self.options.size)
        objection = objection_to(path, self.inputs, self.overwrite, is_named, reads_dumps, bool(self.settings))
        is_like_the_input = naming.suffix_of(path) == naming.suffix_of(self.input_name)
        if is_like_the_input and not self.overwrite and examine(path, quickly=True).stamp == BLANK:
            raise KeptError("may be a second input, since it was made by demosaic but not by a conversion", path)
        return Target(path, objection)
