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


def file_names(names: Iterable[str]) -> dict[str, str]:
    """Maps each name to a unique file name that is safe on every file system."""
    safe: dict[str, str] = {}
    for name in names:
        candidate = re.sub(r"^\.|[^-=.\w]", "_", re.sub(",? ", "-", name))
        while candidate.lower() in map(str.lower, safe.values()):
            candidate += "_"
        safe[name] = candidate
    return safe
