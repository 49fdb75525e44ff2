"""Finds another program's results in a folder, and fits them to their reference images."""

import os
from collections import defaultdict
from functools import cache
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.text import printable
from demosaic.core.white import FLOAT_HEADROOM
from demosaic.evaluate.inputs.references import ReferenceImage, pictures_in
from demosaic.evaluate.scoring.metrics import at_depth_of, described, scored_region
from demosaic.evaluate.scoring.protocol import Protocol, TestCase
from demosaic.read.truth import SUFFIXES, read_rgb

# Some programs keep the input's suffix in the name of the result, as in a.dng.tiff.
_INPUT_SUFFIXES = SUFFIXES | {".dng", ".fits", ".fit", ".fts", ".raw"}


def fitted(result: NDArray, truth: NDArray, protocol: Protocol, name: str) -> NDArray:
    """Converts `result` to the truth's size and depth. It may lack an equal, unscored margin on every side."""
    margin, odd = divmod(truth.shape[0] - result.shape[0], 2)
    mismatch = f"{name} is {described(result)}, but this truth is {described(truth)}"
    if odd or margin < 0 or truth.shape[1] - result.shape[1] != 2 * margin:
        raise InputError(mismatch)
    if not scored_region(truth, protocol.border, protocol.crop).moved(-margin, -margin).fits(*result.shape[:2]):
        raise InputError(f"{mismatch}; if {margin} pixels were trimmed from each side, give --border {margin}")
    if result.dtype.kind == "f" != truth.dtype.kind and result.max() > FLOAT_HEADROOM:
        raise InputError(f"{name} holds floats up to {result.max():g}, but white must be 1")
    return np.pad(at_depth_of(truth, result), ((margin, margin), (margin, margin), (0, 0)), "edge")


def _pictures_by_stem(folder: str) -> dict[str, list[str]]:
    """Lists a folder's pictures by stem. a.dng.tiff is also listed under "a", unless a file has exactly that stem."""
    exact, shortened = defaultdict(list), defaultdict(list)
    for path in pictures_in(folder) if os.path.isdir(folder) else []:
        stem = os.path.splitext(os.path.basename(path))[0]
        exact[stem].append(path)
        if (inner := os.path.splitext(stem))[1].lower() in _INPUT_SUFFIXES:
            shortened[inner[0]].append(path)
    return {**shortened, **exact}


class ResultFolder:
    """A folder with the results of the program called `name`, which are matched to reference images by file stem."""

    def __init__(self, name: str, folder: str, protocol: Protocol) -> None:
        self.name, self.folder, self.protocol = name, os.path.expanduser(folder), protocol
        self._by_stem = cache(_pictures_by_stem)
        pictures_in(self.folder)  # This reports a missing folder once, before any work.

    def matches(self, reference: ReferenceImage, noise: float) -> list[str]:
        """Returns the files named after a reference image, in the folder or else in a subfolder named after its set.

        A file that has the reference's whole name, such as 01.tif.png, is preferred to one that shares only its stem.
        """
        name, root = PurePosixPath(reference.file_name), os.path.join(self.folder, self.protocol.subfolder(noise))
        found = (
            self._by_stem(os.path.join(root, place)).get(stem)
            for place in (name.parent, reference.set_name)
            for stem in (name.name, name.stem)
        )
        return [os.path.normpath(path) for path in next(filter(None, found), [])]

    def result(self, case: TestCase) -> NDArray:
        """Returns the program's result as an H x W x 3 array of the truth's size and depth."""
        matches = self.matches(case.reference, case.sensor.noise)
        if len(matches) != 1:
            stem = os.path.splitext(case.reference.file_name)[0]
            wanted = os.path.join(self.folder, self.protocol.subfolder(case.sensor.noise), stem)
            raise InputError(f"has {'more than one' if matches else 'no'} result named {printable(wanted)}.*")
        return fitted(read_rgb(matches[0]), case.truth, self.protocol, printable(matches[0]))
