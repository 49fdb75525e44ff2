"""Makes output folders, and safe names for the files in them."""

import os
import re
from collections.abc import Iterable

from demosaic.core.errors import OutputError, reason_of


def make_folder(path: str) -> None:
    """Creates a folder and its parents, unless they exist."""
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make the folder: {reason_of(error)}", path) from None


def file_name(name: str, taken: set[str]) -> str:
    """Returns a file name that is safe on every file system and not yet `taken`, and adds it there in lower case."""
    safe = re.sub(r"^\.|[^-=.\w]|^$", "_", re.sub(",? ", "-", name))
    while safe.lower() in taken:
        safe += "_"
    taken.add(safe.lower())
    return safe


def file_names(names: Iterable[str]) -> dict[str, str]:
    """Maps each name to a unique file name that is safe on every file system."""
    taken: set[str] = set()
    return {name: file_name(name, taken) for name in names}
