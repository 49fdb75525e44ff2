"""Finds the reference images that methods are scored on, and gives each a unique label."""

import itertools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError, reason_of
from demosaic.core.tensors import is_tensor
from demosaic.core.text import printable
from demosaic.evaluate.folders import file_name
from demosaic.read.truth import SUFFIXES, array_as_rgb, read_rgb


@dataclass(frozen=True)
class ReferenceImage:
    """A ground-truth picture. `label` is its file name, with as many parent folders as make it unique.

    Each folder that the user names is a data set. Files that are named one by one form a set together, and so do
    arrays. An array has its `pixels`, and its label stands in for a `path` in messages. A label may be any text, so the
    picture's outputs are named after `file_name`.
    """

    path: str
    label: str
    file_name: str
    set_name: str
    pixels: NDArray | None = field(default=None, compare=False)

    def read(self) -> NDArray:
        """Returns the picture as H x W x 3 in 8 bits, 16 bits or float."""
        return read_rgb(self.path) if self.pixels is None else array_as_rgb(self.pixels)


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


def _flattened(given: Any, name: str | None = None) -> Iterator[tuple[str | None, str | NDArray]]:
    """Yields each path and picture in a nest of lists, stacks and mappings, with the name that a mapping gives it."""
    if is_tensor(given):  # A tensor may need gradients or lie on a GPU, and numpy lacks some of its floats.
        given = (given.float() if given.is_floating_point() else given).numpy(force=True)
    elif hasattr(given, "__array__") or hasattr(given, "__array_interface__"):
        given = np.asarray(given)
        if given.dtype.kind in "OSU":  # These hold paths, or pictures of different sizes.
            given = given.tolist()
    if isinstance(given, str | bytes | os.PathLike):
        yield name, os.fsdecode(given)
    elif isinstance(given, np.ndarray) and given.ndim != 4:
        yield name, given
    elif isinstance(given, Mapping):
        for key, each in given.items():
            yield from _flattened(each, f"{name}-{key}" if name else str(key))
    elif isinstance(given, Iterable):
        for count, each in enumerate(given, 1):
            yield from _flattened(each, name and f"{name}-{count}")
    else:
        raise UsageError(f"a truth is a path or an array, not {type(given).__name__}")


def _labelled(found: list[tuple[str | None, str | NDArray]], folders: set[str]) -> list[ReferenceImage]:
    """Returns a reference for each file and array. Those without a name are labelled by their path, or numbered."""
    paths = [each for name, each in found if isinstance(each, str) and not name]
    labels = _labels(paths)
    files, numbers = map(ReferenceImage, paths, labels, labels, _set_names(paths, folders)), itertools.count(1)
    references, taken = [], {label.removesuffix(".png").lower() for label in labels}
    for name, each in found:
        if isinstance(each, str) and not name:
            references.append(next(files))
            continue
        label = name or f"array-{next(numbers)}"
        path, pixels = (each, None) if isinstance(each, str) else (label, each)
        safe = file_name(label.removesuffix(".png"), taken) + ".png"
        references.append(ReferenceImage(path, label, safe, "arrays", pixels))
    if repeated := [label for label, count in Counter(each.label for each in references).items() if count > 1]:
        raise UsageError(f"two pictures are named '{printable(repeated[0])}'")
    return references


def find_references(truths: Any) -> tuple[list[ReferenceImage], list[str]]:
    """Returns the pictures in the order given, and an error message for each folder that yielded none."""
    # A file is keyed by its absolute path, so that it is scored once however often it is named.
    found: dict[str | int, tuple[str | None, str | NDArray]] = {}
    folders, problems = set(), []
    for index, (name, truth) in enumerate(_flattened(truths)):
        if name or not isinstance(truth, str):
            found[index] = name, truth
            continue
        try:
            paths = pictures_in(truth) if os.path.isdir(truth) else [truth]
            if not paths:
                raise InputError("holds no PNG, TIFF, JPEG, PPM, BMP or WebP", truth)
        except InputError as error:
            problems.append(str(error))
        else:
            found |= {os.path.abspath(path): (None, path) for path in paths}
            folders.add(os.path.abspath(truth))
    return _labelled(list(found.values()), folders), problems
