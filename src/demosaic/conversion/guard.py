"""The one rule for originals, which every command that writes a file goes through.

An input or a camera's raw is never replaced. These are replaced only with `--overwrite`: a write-protected file, an
output that was retouched, and, unless it is our own output, a file of a kind that we read or one that the user did
not name. So a wildcard that happens to match two files destroys neither, and a command can still be run twice.
"""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress

from demosaic.conversion.earlier import Earlier, State, examine
from demosaic.conversion.naming import suffix_of
from demosaic.conversion.note import could_hold_a_note
from demosaic.core.errors import OutputError
from demosaic.write.destination import check_folder

_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class KeptError(OutputError):
    """A file is in the way that `--overwrite` would replace. `is_foreign` says that it bears no mark of ours."""

    def __init__(self, why: str, path: str, is_foreign: bool = False) -> None:
        super().__init__(f"{why}, so it is kept; --overwrite replaces it", path)
        self.is_foreign = is_foreign

    def __reduce__(self) -> tuple[type, tuple[str, str | None]]:
        """It reaches another process as a plain `OutputError`."""
        return OutputError, (self.cause, self.subject)


def _identity(name: str, descriptor: int) -> tuple[int, int] | None:
    """Equal for all names of one file. `descriptor` is what "-" stands for."""
    with suppress(OSError, ValueError):
        status = os.fstat(descriptor) if name == "-" else os.stat(name)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def guard_irreplaceable(output: str, inputs: Iterable[str]) -> None:
    """Refuse what not even `--overwrite` replaces."""
    if not (identity := _identity(output, 1)):
        return
    if identity in (_identity(name, 0) for name in inputs):
        raise OutputError("the output is the input, which is never overwritten", output)
    from demosaic.read.kinds import is_camera_raw

    if output != "-" and is_camera_raw(output):
        earlier = examine(output, quickly=True)
        if earlier.state is State.FOREIGN:
            cause = "the output is a camera raw, which is never overwritten; `demosaic batch` takes many"
            raise OutputError(cause, output)


def guard_own_work(output: str, earlier: Earlier) -> None:
    """Refuse a file that its owner has protected or worked on, whoever made it."""
    if os.path.isfile(output) and not (os.stat(output).st_mode & _ANY_WRITE_PERMISSION and os.access(output, os.W_OK)):
        raise KeptError("is write-protected", output)
    if earlier.state is State.RETOUCHED:
        raise KeptError("was changed after demosaic made it", output)


def _could_be_an_original(output: str, inputs: list[str], reads_dumps: bool) -> bool:
    from demosaic.read.kinds import kind_of_file

    kind, suffix = kind_of_file(output), suffix_of(output)
    if suffix not in map(suffix_of, inputs):
        # No wildcard gave this name. Headerless RGB and plain PPM bear no stamp, so they may well be ours.
        if suffix == ".rgb" and not kind:
            return False
        if suffix == ".ppm" and not could_hold_a_note(output):
            return False
    return bool(kind) or reads_dumps or suffix == ".raw"


def guard_output(
    output: str, inputs: Iterable[str], overwrite: bool = False, named: bool = True, reads_dumps: bool = False
) -> None:
    """Raise `OutputError` unless `output` may be written by a command that reads `inputs`.

    `named` is False for a name that we made up. With `reads_dumps`, any content is of a kind that the command reads.
    """
    inputs = list(inputs)
    check_folder(output)
    guard_irreplaceable(output, inputs)
    if overwrite or output == "-" or output.startswith(("/dev/fd/", "/dev/stdout")):
        return
    guard_own_work(output, earlier := examine(output, quickly=True))
    if earlier.state is State.FOREIGN and not named:
        raise KeptError("is there already, and was not made by demosaic", output, is_foreign=True)
    if earlier.state is State.FOREIGN and _could_be_an_original(output, inputs, reads_dumps):
        raise KeptError("may be an original, since demosaic did not make it", output, is_foreign=True)
