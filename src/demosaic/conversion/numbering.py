"""Names the numbered files of a video's frames, and keeps the frames of two videos from being mixed."""

import os
import re
from typing import NamedTuple

from demosaic.conversion.overwriting import Guard, guard_inputs
from demosaic.conversion.provenance import Existing, has_same_input
from demosaic.core.errors import OutputError, log, reason_of
from demosaic.core.text import counted, printable

_NUMBER = re.compile(r"%(0\d)?d")


def is_template(name: str) -> bool:
    """Whether a name says where a frame's number goes, as `%04d` does."""
    return _NUMBER.search(os.path.basename(name)) is not None


class FrameNames(NamedTuple):
    """The names of a sequence's files: the text before the number, the number's format, and the text after it."""

    before: str
    number: str
    after: str

    @classmethod
    def of(cls, name: str, as_template: bool) -> "FrameNames":
        if as_template and (place := _NUMBER.search(name, len(os.path.dirname(name)))):
            return cls(name[: place.start()], place[0], name[place.end() :])
        stem, suffix = os.path.splitext(name)
        return cls(f"{stem}-", "%04d", suffix)

    def name(self, number: int) -> str:
        return self.before + self.number % number + self.after

    def existing(self) -> dict[int, str]:
        folder, start = os.path.split(self.before)
        like = re.compile(rf"{re.escape(start)}([0-9]+){re.escape(self.after)}")
        names = os.listdir(folder or os.curdir) if os.access(folder or os.curdir, os.R_OK) else []
        numbers = sorted(int(match[1]) for match in map(like.fullmatch, names) if match)
        return {number: self.name(number) for number in numbers if os.path.isfile(self.name(number))}


def make_room(names: FrameNames, numbers: range, current: set[int], guard: Guard, may_be_equal: bool) -> None:
    """Removes the frames of an earlier video, or refuses. This comes first, so that even a killed run mixes no frames.

    `numbers` are those of the new frames, where they are known, and the files of the `current` ones are up to date.
    """
    files = {number: Existing(path).tag for number, path in names.existing().items() if number not in current}
    # A still picture, whose tag has a checksum of samples, is no frame of a video, whatever its name.
    earlier = {
        number
        for number, tag in files.items()
        if tag
        and not has_same_input(guard.tag, tag, guard.source)
        and (number in numbers or (tag.settings and not tag.of_samples))
    }
    # Files without a tag may equal the new frames. Comparing the first will show that before any other is written.
    may_be_equal = may_be_equal and not earlier and numbers.start in files and not files[numbers.start]
    for number in files:
        if number in numbers:
            guard.check(names.name(number), may_be_equal)
        elif number in earlier:
            guard_inputs(names.name(number), guard.inputs)
            if not guard.overwrite:
                cause = "is a frame of another video, which these would be mixed with"
                raise OutputError(
                    f"{cause}, so it is kept; --overwrite removes that video's frames", names.name(number)
                )
    for path in map(names.name, sorted(earlier)):
        try:
            os.remove(path)
        except OSError as error:
            raise OutputError(f"cannot remove this frame of another video: {reason_of(error)}", path) from None
    if beyond := earlier.difference(numbers):
        log.info(
            "removed %s of another video, from %s on", counted(len(beyond), "frame"), printable(names.name(min(beyond)))
        )
