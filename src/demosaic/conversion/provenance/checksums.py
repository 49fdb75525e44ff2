"""The checksums that identify an input. They notice accidents, and are no defence against forgery.

A photograph is its samples: a rating changes a file's bytes but not those, and no other exposure has the same ones.
The checksum of the bytes lets a batch know an unchanged file without decoding it. It leaves out the zeros at the end,
so that a file whose copying or recording had not finished is known again as the start of the whole one.
"""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import BinaryIO, NamedTuple

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from demosaic.engine.tiles import started
from demosaic.read.streams import path_of, read_at, size_of

_PIECE = 2**18  # stays in the processor's cache between reading and summing
LONG_RECORDING = 2**30


class BytesChecksum(NamedTuple):
    """The CRC-32 of a file's first `length` bytes."""

    length: int
    crc: int


def crc_of_next(stream: BinaryIO, length: int, crc: int = 0, gap: int = 0) -> int:
    """Continues `crc` over the next `length` bytes, and jumps over `gap` bytes after each piece."""
    buffer = memoryview(bytearray(min(length, _PIECE)))
    while length > 0 and (count := stream.readinto(buffer[:length])):  # type: ignore[attr-defined]
        crc, length = crc32(buffer[:count], crc), length - count - gap
        if gap:
            stream.seek(gap, io.SEEK_CUR)
    return crc


def _length_without_last_zeros(stream: BinaryIO) -> int:
    for end in range(size_of(stream), 0, -_PIECE):
        start = max(end - _PIECE, 0)
        if piece := read_at(stream, start, end - start).rstrip(b"\0"):
            return start + len(piece)
    return 0


def checksum_of_bytes(stream: BinaryIO, length: int | None = None) -> BytesChecksum:
    """Of the whole file, or of its start. A long recording is only sampled, at a thousand places."""
    length = _length_without_last_zeros(stream) if length is None else length
    stream.seek(0)
    return BytesChecksum(length, crc_of_next(stream, length, gap=length // 1024 if length > LONG_RECORDING else 0))


def checksum_of_samples(samples: NDArray) -> int:
    crc, rows = crc32(repr(samples.shape).encode()), max(_PIECE // samples[0].nbytes, 1)
    for top in range(0, len(samples), rows):
        crc = crc32(np.ascontiguousarray(samples[top : top + rows]).view(np.uint8).ravel().data, crc)
    return crc


def start_checksum(stream: BinaryIO) -> Callable[[], BytesChecksum]:
    """Gives a function that waits for the result. A named file is summed on a thread, while its reader decodes it."""
    name = path_of(stream) or ""

    def of_the_file() -> BytesChecksum | None:
        with suppress(OSError), open(name, "rb") as file:
            return checksum_of_bytes(file)
        return None

    def of_the_stream() -> BytesChecksum:
        position, found = stream.tell(), checksum_of_bytes(stream)
        stream.seek(position)
        return found

    # Opening a name such as /dev/stdin again may share the position in the file with the reader.
    summed = started(of_the_file) if name and not name.startswith("/dev/") else lambda: None
    return cache(lambda: summed() or of_the_stream())


def files_at(path: str) -> list[str]:
    """A file itself, or those in a folder that are not hidden, in the order of their names."""
    with suppress(OSError), os.scandir(path) as entries:
        return sorted(entry.path for entry in entries if entry.is_file() and not entry.name.startswith("."))
    return [path]


def checksum_of_files(path: str) -> int:
    """Of a file, or of a folder's files whatever their names. What cannot be read is left for its reader to report."""
    crcs = []
    for name in filter(os.path.isfile, files_at(path)):
        with suppress(OSError), open(name, "rb", buffering=0) as file:
            crcs.append(crc_of_next(file, os.path.getsize(name)))
    return crc32(repr(sorted(crcs)).encode())
