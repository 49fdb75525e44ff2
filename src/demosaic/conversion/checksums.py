"""Checksums of files, fast enough to take of every input. They notice accidents, and are no defence against forgery."""

import io
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from isal.isal_zlib import crc32

from demosaic.options import Options

HEAD_BYTES = 2**16
_PIECE = 2**18  # stays in the processor's cache between reading and summing
_PIECES_BETWEEN_SIGNS_OF_LIFE = 256
_LONG_RECORDING = 2**30


class InputChecksums(NamedTuple):
    """Of a file's start and of the rest. Two files that agree in just one are likely versions of one picture."""

    head: str
    rest: str


def checksum_of_text(text: str) -> str:
    return f"{crc32(text.encode(errors='backslashreplace')):08x}"


def crc_of_next(
    stream: BinaryIO, length: int, crc: int = 0, gap: int = 0, alive: Callable[[], object] = lambda: None
) -> int:
    """Continues `crc` over the next `length` bytes, and jumps over `gap` bytes after each piece."""
    buffer, pieces = memoryview(bytearray(min(length, _PIECE))), 0
    while length > 0 and (count := stream.readinto(buffer[:length])):  # type: ignore[attr-defined]
        crc, length, pieces = crc32(buffer[:count], crc), length - count - gap, pieces + 1
        if gap:
            stream.seek(gap, io.SEEK_CUR)
        if pieces % _PIECES_BETWEEN_SIGNS_OF_LIFE == 0:
            alive()
    return crc


def input_checksums(stream: BinaryIO, options: Options, alive: Callable[[], object] = lambda: None) -> InputChecksums:
    """Every byte counts, except that a long recording is only sampled when just some of its frames are wanted."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    of_size, head_bytes = crc32(b"%d" % size), min(HEAD_BYTES, size // 2)
    is_sampled = size > _LONG_RECORDING and options.frame_range
    head = crc_of_next(stream, head_bytes, of_size)
    rest = crc_of_next(stream, size - head_bytes, of_size, size // 1024 if is_sampled else 0, alive)
    return InputChecksums(f"{head:08x}", f"{rest:08x}")


def start_input_checksums(stream: BinaryIO, options: Options) -> Callable[[], InputChecksums]:
    """Gives a function that waits for the result. A named file is summed on a thread, while its reader decodes it."""
    from demosaic.read.streams import path_of

    found: list[InputChecksums] = []
    name = path_of(stream) or ""

    def sum_the_file() -> None:
        with suppress(OSError), open(name, "rb", buffering=0) as file:
            found.append(input_checksums(file, options))

    thread = threading.Thread(target=sum_the_file, daemon=True)
    # Opening a name such as /dev/stdin again may share the position in the file with the reader.
    if name and not name.startswith("/dev/"):
        with suppress(RuntimeError):  # no thread is to be had
            thread.start()

    def result() -> InputChecksums:
        if thread.ident:
            thread.join()
        if not found:
            position = stream.tell()
            found.append(input_checksums(stream, options))
            stream.seek(position)
        return found[0]

    return result


def files_at(path: str) -> list[str]:
    """A file itself, or those in a folder that are not hidden, in the order of their names."""
    with suppress(OSError), os.scandir(path) as entries:
        return sorted(entry.path for entry in entries if entry.is_file() and not entry.name.startswith("."))
    return [path]


def checksum_of_content(path: str) -> str:
    """Of a file, or of a folder's files whatever their names. What cannot be read is left for its reader to report."""
    crcs = []
    for name in filter(os.path.isfile, files_at(path)):
        with suppress(OSError), open(name, "rb", buffering=0) as file:
            crcs.append(crc_of_next(file, os.path.getsize(name)))
    return checksum_of_text(repr(sorted(crcs)))
