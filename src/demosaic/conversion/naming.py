"""The names of outputs for the frames of a sequence."""

import os
import re

_FRAME_NUMBER = re.compile(r"%(0\d)?d")


def is_template(output: str) -> bool:
    """Whether the name says where a frame's number goes, as `%04d` does."""
    return _FRAME_NUMBER.search(os.path.basename(output)) is not None


def filled_in(template: str, number: int) -> str:
    folder, name = os.path.split(template)
    return os.path.join(folder, _FRAME_NUMBER.sub(lambda place: place[0] % number, name, count=1))


def numbered(output: str, number: int) -> str:
    stem, suffix = os.path.splitext(output)
    return f"{stem}-{number:04d}{suffix}"


def suffix_of(name: str) -> str:
    return os.path.splitext(name)[1].lower()
