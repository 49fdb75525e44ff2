"""What lies where an output is to go: nothing, our own output in some state, or somebody else's file."""

import os
import re
from contextlib import suppress
from enum import Enum, auto
from typing import BinaryIO, NamedTuple

from demosaic.conversion.cut_short import is_cut_short
from demosaic.conversion.note import read_note
from demosaic.conversion.seal import PNG_END, PNG_SIGNATURE, is_unbroken
from demosaic.conversion.stamp import BLANK, SEARCHED_BYTES, Stamp

# Our NPY header lacks the comma before the closing brace that numpy and its imitators write.
_UNSTAMPED_NPY = (
    rb"(?s)\x93NUMPY\x01\0..\{'descr': '[^']+', 'fortran_order': False, 'shape': [^}]+\)\}( # BAYERPAT=\S+)? *\n"
)
# Every PNG of version 1 ends its picture with a chunk of six bytes: an empty block and the stream's checksum.
_LAST_PICTURE_CHUNK = b"\0\0\0\x06IDAT\x03\0"


class State(Enum):
    ABSENT = auto()  # also an empty file, a pipe or a device
    UNTOUCHED = auto()
    CUT_SHORT = auto()
    RETOUCHED = auto()
    FOREIGN = auto()


class Earlier(NamedTuple):
    """`origin` stands for the place of the input that made it, where that is known."""

    state: State
    stamp: Stamp | None = None
    origin: str = ""


def is_converted(path: str) -> bool:
    """Whether a file carries the stamp of a conversion, in whatever state it is."""
    if (note := read_note(path)) and note.is_fresh:
        return note.stamp != BLANK
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return Stamp.find(file.read(SEARCHED_BYTES)) not in (None, BLANK)
    return False


def _was_saved_again(file: BinaryIO, head: bytes, size: int) -> bool:
    """Version 1 had no seal, so a retouched output shows only where an editor lays the file out differently."""
    if not head.startswith(PNG_SIGNATURE):
        return False
    file.seek(max(size - len(PNG_END) - len(_LAST_PICTURE_CHUNK) - 8, 0))
    return not file.read().startswith(_LAST_PICTURE_CHUNK)


def _state_of_stamped(file: BinaryIO, head: bytes, size: int, stamp: Stamp) -> State:
    if stamp.version > 1 and is_unbroken(file, head, size):
        return State.UNTOUCHED
    if is_cut_short(file, head, size):
        return State.CUT_SHORT
    return State.RETOUCHED if stamp.version > 1 or _was_saved_again(file, head, size) else State.UNTOUCHED


def examine(path: str, quickly: bool = False) -> Earlier:
    """With `quickly`, a file whose size and time are as we left them is taken as untouched without being read."""
    if not os.path.isfile(path):
        return Earlier(State.ABSENT)
    note = read_note(path)
    origin = note.origin if note else ""
    if note and note.is_fresh and quickly:
        return Earlier(State.UNTOUCHED, note.stamp, origin)
    try:
        with open(path, "rb") as file:
            head, size = file.read(SEARCHED_BYTES), os.fstat(file.fileno()).st_size
            if not head:
                return Earlier(State.ABSENT)
            if stamp := Stamp.find(head):
                return Earlier(_state_of_stamped(file, head, size, stamp), stamp, origin)
    except OSError:
        return Earlier(State.FOREIGN)
    if note and note.is_fresh:
        return Earlier(State.UNTOUCHED, note.stamp, origin)
    return Earlier(State.UNTOUCHED if re.match(_UNSTAMPED_NPY, head) else State.FOREIGN)


def is_a_stub(path: str) -> bool:
    """Whether a file is cut so short that a stamp may have been lost with the rest."""
    with suppress(OSError), open(path, "rb") as file:
        head = file.read(SEARCHED_BYTES)
        return len(head) < SEARCHED_BYTES and is_cut_short(file, head, len(head))
    return False
