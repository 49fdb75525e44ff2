"""Finds where the samples lie in a TIFF structure. Most camera raws have such a structure too."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import Directory, Tag, TiffFile

_PIECE_TAGS = (
    (Tag.TILE_OFFSETS, Tag.TILE_BYTES),
    (Tag.STRIP_OFFSETS, Tag.STRIP_BYTES),
    (Tag.JPEG_OFFSET, Tag.JPEG_BYTES),
)


def intact_directories(file: TiffFile) -> Iterator[Directory]:
    """Yields the directories up to the first damaged one."""
    with suppress(InputError):
        yield from file.directories()


def pieces_of(directory: Directory) -> tuple[NDArray, NDArray]:
    """Returns the offsets and lengths of a picture's tiles or strips. Both are empty if they are missing or invalid."""
    for offsets_tag, lengths_tag in _PIECE_TAGS:
        if offsets_tag in directory:
            offsets, lengths = directory.numbers(offsets_tag), directory.numbers(lengths_tag)
            if len(offsets) == len(lengths) and all(
                ((each >= 0) & (each < 2**53)).all() for each in (offsets, lengths)
            ):
                return offsets.astype(np.int64), lengths.astype(np.int64)
            break
    return np.zeros(0, np.int64), np.zeros(0, np.int64)


def extents(file: TiffFile) -> list[tuple[int, int]]:
    """Returns, for each picture in the file, its size in bytes and the offset at which its data ends."""
    found = []
    for directory in intact_directories(file):
        with suppress(InputError):
            offsets, lengths = pieces_of(directory)
            if len(offsets):
                found.append((int(lengths.sum()), int((offsets + lengths).max())))
    return found


def end_of_pictures(file: TiffFile) -> int | None:
    return max((end for _, end in extents(file) if end <= file.size), default=None)
