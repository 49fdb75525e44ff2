"""Checks for the formats whose header promises what will follow."""

from collections.abc import Iterable, Iterator

from demosaic.core.errors import InputError
from demosaic.engine.picture import Picture


def promised(pictures: Iterable[Picture], count: int) -> Iterator[tuple[int, Picture]]:
    """Each picture with its number, from 1. It is an error if there are not `count` of them."""
    number = 0
    for number, picture in enumerate(pictures, 1):
        yield number, picture
    if number != count:
        raise InputError(f"has {number:,} frames where its header promised {count:,}")


def alike(pictures: Iterable[Picture]) -> Iterator[Picture]:
    """The pictures, which must all have the first one's size, sample type and pattern."""
    first = None
    for number, picture in enumerate(pictures, 1):
        layout = picture.shape, picture.dtype, picture.pattern
        first = first or layout
        if layout != first:
            raise InputError(
                f"frame {number} differs from the first in size, type or pattern, so they cannot share one file; "
                "put %04d in the output's name for a file each"
            )
        yield picture
