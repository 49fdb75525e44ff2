"""Checks for the formats whose header states the number and the layout of the frames that follow."""

from collections.abc import Iterable, Iterator

from demosaic.core.errors import InputError
from demosaic.engine.picture import Picture


def with_checked_count(pictures: Iterable[Picture], count: int) -> Iterator[tuple[int, Picture]]:
    """Yields each picture with its number, from 1, and raises an `InputError` if there are not `count` of them."""
    number = 0
    for number, picture in enumerate(pictures, 1):
        yield number, picture
    if number != count:
        raise InputError(f"has {number:,} frames where its header promised {count:,}")


def with_same_layout(pictures: Iterable[Picture]) -> Iterator[Picture]:
    """Yields the pictures, and raises an `InputError` if one differs from the first in size, sample type or pattern."""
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
