"""The one rule for a file that lies where an output belongs. Every command that writes a file goes through it."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from demosaic.conversion.provenance import Existing, MarkingWriter, ProvenanceTag, has_same_input
from demosaic.core.errors import OutputError
from demosaic.read.kinds import is_camera_raw
from demosaic.write.destination import check_folder, is_stream, open_output


def _identity(file: str | int) -> tuple[int, int] | None:
    """Returns a key that is equal for all the names of one regular file."""
    return (os.stat(file).st_dev, os.stat(file).st_ino) if os.path.isfile(file) else None


def guard_inputs(output: str, inputs: Iterable[str]) -> None:
    """Refuses an output that not even `--overwrite` replaces. This can be known before anything is read."""
    check_folder(output)
    identity = _identity(1 if output == "-" else output)
    if identity and identity in (_identity(0 if name == "-" else name) for name in inputs):
        raise OutputError("the output is the input, which is never overwritten", output)
    if identity and is_camera_raw(output) and os.path.getsize(output) and not Existing(output).inner_tag:
        raise OutputError("the output is a camera raw, which is never overwritten; `demosaic batch` takes many", output)


class KeptError(OutputError):
    """The refusal of a file that `--overwrite` would replace."""

    def __init__(self, cause: str, path: str) -> None:
        super().__init__(f"{cause}, so it is kept; --overwrite replaces it", path)


@dataclass(frozen=True, eq=False, repr=False)
class Guard:
    """The rule for overwriting, as it applies to new outputs that bear `tag`.

    `inputs` are the files that the command reads, and `source` is the main one. With `keeps_others`, as in a batch, our
    own picture of another input is kept too.
    """

    inputs: Sequence[str] = ()
    overwrite: bool = False
    tag: ProvenanceTag = field(default_factory=ProvenanceTag)
    source: str = ""
    keeps_others: bool = False
    _cleared: set[Any] = field(default_factory=set, init=False)

    def _cause_to_keep(self, file: Existing) -> str | None:
        if not file.size:
            return None
        if not file.tag:
            return "is not known as an output of demosaic"
        if not file.is_intact():
            return "was changed or damaged after demosaic made it"
        # A simulated mosaic whose tag names no picture may be of this one.
        is_unnamed_simulation = not (any(file.tag) or self.tag.settings) and file.is_mosaic()
        if is_unnamed_simulation or has_same_input(self.tag, file.tag, self.source):
            return None
        return "was made from another input" if self.keeps_others or file.is_mosaic() else None

    def check(self, path: str, may_be_equal: bool = False) -> KeptError | None:
        """Raises if the file must be kept. If it `may_be_equal` to the new one, the error is returned for later."""
        guard_inputs(path, self.inputs)
        if self.overwrite or is_stream(path) or not os.path.exists(path):
            return None
        status = os.stat(path)
        if (state := (status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns)) in self._cleared:
            return None  # This spares reading a large file once more.
        if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
            raise KeptError("is write-protected", path)
        if not (cause := self._cause_to_keep(Existing(path))):
            self._cleared.add(state)
        elif not may_be_equal:
            raise KeptError(cause, path)
        return KeptError(cause, path) if cause else None

    @contextmanager
    def output(
        self, path: str, format_name: str, tags_inside: bool = True, is_mosaic: bool = False, syncs: bool = True
    ) -> Iterator[Any]:
        """Gives a `MarkingWriter` for a guarded file. The rule is applied again when the file is put in its place."""
        unless_equal = self.check(path, may_be_equal=not tags_inside)
        check_again = None if unless_equal else partial(self.check, path)
        with open_output(path, check_again, syncs) as stream, ExitStack() as closing:
            writer = MarkingWriter(stream, format_name, self.tag if tags_inside else None, not is_stream(path))
            if unless_equal:
                old = closing.enter_context(open(path, "rb"))

                def compare(data: memoryview) -> None:
                    if old.read(len(data)) != bytes(data):
                        raise unless_equal

                writer.see = compare
            yield writer
            if unless_equal and old.read(1):
                raise unless_equal
            writer.finish()
            if not is_stream(path):
                writer.set_attribute(self.tag, is_mosaic)
