"""The one decision about a file that lies where an output belongs: write, skip or keep.

`decide` is the table of docs/cli.md. Every command that writes a file goes through it.
"""

import os
import stat
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, Protocol

from demosaic.conversion.provenance.origin import Condition, Origin
from demosaic.conversion.provenance.tag import ProvenanceTag, could_hold_an_attribute
from demosaic.conversion.provenance.untagged import has_layout_of, shows
from demosaic.core.errors import OutputError
from demosaic.engine.picture import Picture
from demosaic.read.kinds import is_camera_raw, kind_of_file
from demosaic.write.destination import check_folder, is_descriptor
from demosaic.write.formats import Format

_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class Action(Enum):
    WRITE = auto()
    SKIP = auto()
    KEEP = auto()


class Decision(NamedTuple):
    action: Action
    cause: str = ""


def _keep(cause: str) -> Decision:
    return Decision(Action.KEEP, f"{cause}, so it is kept; --overwrite replaces it")


WRITE, SKIP = Decision(Action.WRITE), Decision(Action.SKIP)
_IS_THE_INPUT = "the output is the input, which is never overwritten"
_IS_A_RAW = "the output is a camera raw, which is never overwritten; `demosaic batch` takes many"


def decide(file: "ExistingOutput") -> Decision:
    """Does no input or output of its own. The first rule that applies decides."""
    if file.is_an_input:
        return Decision(Action.KEEP, _IS_THE_INPUT)
    if file.is_camera_raw:
        return Decision(Action.KEEP, _IS_A_RAW)
    if file.overwrite:
        return WRITE
    if file.is_up_to_date:
        return SKIP
    if file.is_write_protected:
        return _keep("is write-protected")
    if file.condition is Condition.EMPTY:
        return WRITE
    if file.condition is Condition.CHANGED:
        return _keep("was changed after demosaic made it")
    if file.condition is not Condition.FOREIGN:
        if file.may_be_a_second_input:
            return _keep("may be a second input, since it was not made from the first")
        return _keep("was made from another input") if file.belongs_to_another_input else WRITE
    if file.passes_for_ours:
        return WRITE
    if not file.is_named:
        return _keep("is there already, and was not made by demosaic")
    return _keep("may be an original, since demosaic did not make it") if file.may_be_an_original else WRITE


class KnownInput(Protocol):
    """The input that an output is about to be made from."""

    @property
    def owns_its_outputs(self) -> bool:
        """Whether its outputs are named after it, as in a batch."""

    def made(self, tag: ProvenanceTag) -> bool:
        """Whether the output with this tag shows the same photograph."""

    def is_up_to_date(self, path: str, tag: ProvenanceTag) -> bool:
        """Whether that output need not be made again."""


def _identity(name: str, descriptor: int) -> tuple[int, int] | None:
    """Equal for all names of one file. `descriptor` is what "-" stands for."""
    with suppress(OSError, ValueError):
        status = os.fstat(descriptor) if name == "-" else os.stat(name)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def _suffix(name: str) -> str:
    return os.path.splitext(name)[1].lower()


@dataclass
class ExistingOutput:
    """The facts about an output's path that `decide` goes by. Each is looked up when it is asked for.

    inputs          All the files that the command reads, the main one first.
    is_named        The user gave this very name, rather than a folder or a template.
    source          The input that the new output is made from.
    format, picture, count   What is to be written, where that is known already.
    reads_dumps     Any content could be an input of this command.
    reads_pictures  The command's inputs are full-colour pictures, and not mosaics.
    """

    path: str
    inputs: Sequence[str] = ()
    overwrite: bool = False
    is_named: bool = True
    source: KnownInput | None = None
    format: Format | None = None
    picture: Picture | None = None
    count: int | None = 1
    reads_dumps: bool = False
    reads_pictures: bool = False

    @cached_property
    def origin(self) -> Origin:
        return Origin(self.path)

    @property
    def condition(self) -> Condition:
        return self.origin.condition

    @property
    def is_an_input(self) -> bool:
        identity = _identity(self.path, 1)
        return identity is not None and identity in (_identity(name, 0) for name in self.inputs)

    @property
    def is_camera_raw(self) -> bool:
        return (
            os.path.isfile(self.path)
            and is_camera_raw(self.path)
            and self.origin.size > 0
            and not self.origin.is_marked
        )

    @property
    def is_up_to_date(self) -> bool:
        tag = self.origin.tag
        return bool(self.source and tag and self.source.is_up_to_date(self.path, tag) and self.origin.seems_intact)

    @property
    def is_write_protected(self) -> bool:
        return not (os.stat(self.path).st_mode & _ANY_WRITE_PERMISSION and os.access(self.path, os.W_OK))

    @property
    def _is_like_the_input(self) -> bool:
        """Whether one wildcard could have given both names."""
        return self.is_named and _suffix(self.path) in map(_suffix, self.inputs)

    @property
    def _is_from_this_input(self) -> bool:
        return bool(self.source and self.origin.tag and self.source.made(self.origin.tag))

    @property
    def may_be_a_second_input(self) -> bool:
        """Of our own output. A name that a script uses again and again for results of one kind is not suspected."""
        if not self._is_like_the_input or self.origin.is_mosaic == self.reads_pictures:
            return False
        changes_kind = self.picture is not None and (self.picture.shape[2] == 1) != self.origin.is_mosaic
        is_suspect = changes_kind or not self.origin.is_conversion or Origin(self.inputs[0]).is_conversion
        return is_suspect and not self._is_from_this_input

    @property
    def belongs_to_another_input(self) -> bool:
        """Where we make up the name from the input's, two inputs of one name must not share it."""
        return bool(self.source and self.source.owns_its_outputs) and not self._is_from_this_input

    @property
    def passes_for_ours(self) -> bool:
        """Of a file in a format that has no room for a tag, and whose extended attribute is lost or never was."""
        if not self.format or self.format.always_tagged:
            return False
        if self.picture is None:
            return True  # to be settled once the input is decoded
        if self.is_named and not self._is_like_the_input:
            return has_layout_of(self.path, self.format, self.picture, self.count)
        return shows(self.path, self.format, self.picture, self.count)

    @property
    def may_be_an_original(self) -> bool:
        kind, suffix = kind_of_file(self.path), _suffix(self.path)
        is_always_unknown = (suffix == ".rgb" and not kind) or (
            suffix == ".ppm" and not could_hold_an_attribute(self.path)
        )
        if is_always_unknown and not self._is_like_the_input:
            return False
        return bool(kind) or self.reads_dumps or suffix == ".raw"

    def must_be_made(self) -> bool:
        """False if the file is up to date. Raises `OutputError` if it must be kept."""
        check_folder(self.path)
        if is_descriptor(self.path) or not os.path.isfile(self.path):
            guard_inputs(self.path, self.inputs)
            return True
        action, cause = decide(self)
        if action is Action.KEEP:
            raise OutputError(cause, self.path)
        return action is Action.WRITE


def guard_inputs(output: str, inputs: Iterable[str]) -> None:
    """Refuse what not even `--overwrite` replaces, which can be known before anything is read."""
    file = ExistingOutput(output, list(inputs))
    if file.is_an_input or file.is_camera_raw:
        raise OutputError(decide(file).cause, output)
