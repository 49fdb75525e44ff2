"""Finds the reference images that methods are scored on, and gives each a unique label."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from demosaic.core.errors import InputError, reason_of
from demosaic.read.truth import SUFFIXES


class ReferenceImage(NamedTuple):
    """A ground-truth picture. `label` is its file name, with as many parent folders as make it unique.

    Each folder that the user names is a data set. Files that are named one by one form a set together.
    """

    path: str
    label: str
    set_name: str = ""


def pictures_in(folder: str) -> list[str]:
    """Returns the paths of a folder's pictures in name order. Subfolders are not searched."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(reason_of(error), folder) from None
    wanted = (name for name in names if not name.startswith(".") and os.path.splitext(name)[1].lower() in SUFFIXES)
    return [path for name in wanted if not os.path.isdir(path := os.path.join(folder, name))]


def _labels(paths: list[str]) -> list[str]:
    parts = [PurePath(os.path.abspath(path)).parts[1:] or ("root",) for path in paths]
    lengths = [1] * len(paths)
    while True:
        # Labels must differ in more than the suffix, because other programs' results are matched by stem.
        keys = [(*each[-length:-1], PurePath(each[-1]).stem) for each, length in zip(parts, lengths, strict=True)]
        folders = Counter(key for key, _ in {(key, each[:-1]) for key, each in zip(keys, parts, strict=True)})
        unclear = [index for index, key in enumerate(keys) if folders[key] > 1 and lengths[index] < len(parts[index])]
        if not unclear:
            return ["/".join(each[-length:]) for each, length in zip(parts, lengths, strict=True)]
        for index in unclear:
            lengths[index] += 1


def _set_names(paths: list[str], named_folders: set[str]) -> list[str]:
    parents = [os.path.dirname(os.path.abspath(path)) for path in paths]
    others = set(parents) - named_folders
    folders = sorted(set(parents) - (others if len(others) > 1 else set()))
    names = dict(zip(folders, _labels(folders), strict=True))
    return [names.get(parent, "single files") for parent in parents]


def find_references(names: Iterable[str]) -> tuple[list[ReferenceImage], list[str]]:
    """Returns the pictures, and an error message for each folder that yielded none."""
    paths: dict[str, str] = {}
    folders, problems = set(), []
    for name in names:
        try:
            found = pictures_in(name) if os.path.isdir(name) else [name]
            if not found:
                raise InputError("holds no PNG, TIFF, JPEG, PPM, BMP or WebP", name)
        except InputError as error:
            problems.append(str(error))
        else:
            paths |= {os.path.abspath(path): path for path in found}
            folders.add(os.path.abspath(name))
    found = list(paths.values())
    return list(map(ReferenceImage, found, _labels(found), _set_names(found, folders))), problems
