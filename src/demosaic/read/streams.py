"""Bytes from a file, a pipe or standard input, and the checks that come before any large allocation."""

import io
import math
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
from numpy.typing import DTypeLike, NDArray

from demosaic.core.errors import InputError, reason_of

# The most that deflate can expand its input.
DEFLATE_RATIO = 1032


@contextmanager
def open_input(name: str) -> Iterator[BinaryIO]:
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in")
        yield sys.stdin.buffer
        return
    try:
        stream = open(name, "rb")  # noqa: SIM115 - errors of the caller's block are not this file's
    except OSError as error:
        hint = "; `demosaic batch` converts a folder" if isinstance(error, IsADirectoryError) else ""
        raise InputError(reason_of(error) + hint) from None
    except ValueError:
        raise InputError("not a possible file name") from None
    with stream:
        yield stream


def seekable(stream: BinaryIO) -> BinaryIO:
    """A pipe is read whole. An empty input is refused."""
    whole = stream if stream.seekable() and stream.tell() == 0 else io.BytesIO(stream.read())
    if size_of(whole) == 0:
        raise InputError("the file is empty")
    return whole


def size_of(stream: BinaryIO) -> int:
    return stream.seek(0, io.SEEK_END)


def read_at(stream: BinaryIO, offset: int, length: int = -1) -> bytes:
    stream.seek(offset)
    return stream.read(length)


def fingerprint(stream: BinaryIO) -> str:
    """Tells one photograph from another of the same name, without reading it all."""
    return f"{zlib.crc32(b'%d ' % size_of(stream) + read_at(stream, 0, 2**16)):08x}"


def check_pixels(height: int, width: int, limit: int) -> None:
    if height <= 0 or width <= 0:
        raise InputError(f"damaged: its header gives a size of {width} x {height}")
    if height * width > limit:
        raise InputError(
            f"{width} x {height} is {height * width / 1e6:,.6g} megapixels, above the limit of {limit / 1e6:,.6g}; "
            "raise it with --max-pixels"
        )


def check_holds(promised: int, held: int, expansion: int = 1) -> None:
    if promised > max(held, 0) * expansion:
        raise InputError(
            f"cut short or damaged: its header promises {promised:,} bytes of samples, but it holds {max(held, 0):,}"
        )


def check_reaches(stream: BinaryIO, end: int) -> None:
    if end > size_of(stream):
        raise InputError(f"cut short: its samples end at byte {end:,}, but it has {size_of(stream):,}")


def read_array(stream: BinaryIO, offset: int, shape: Sequence[int], dtype: DTypeLike) -> NDArray:
    """Uncompressed samples, in the machine's byte order."""
    stored = np.dtype(dtype)
    check_holds(math.prod(shape) * stored.itemsize, size_of(stream) - offset)
    array = np.empty(shape, stored.newbyteorder("="))
    stream.seek(offset)
    check_holds(array.nbytes, stream.readinto(array.reshape(-1).view(np.uint8)))  # type: ignore[attr-defined]
    return array if stored.isnative else array.byteswap(inplace=True)
