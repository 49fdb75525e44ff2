"""Unpacks a file with LibRaw, and refuses a file that is damaged or truncated."""

import io
from contextlib import nullcontext
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np
import rawpy

from demosaic.core.errors import InputError
from demosaic.core.text import printable
from demosaic.read.kinds import kind_of
from demosaic.read.libraw.extent import declared_end
from demosaic.read.libraw.internals import Internals
from demosaic.read.streams import check_pixels, path_of, read_at, size_of

_PADDING = b"\xa5\x3c\x96" * 2**14


@dataclass(frozen=True)
class Opened:
    """A file that LibRaw has opened.

    `raw` is a `rawpy.RawPy`, which is never closed, as arrays point into its memory.
    """

    raw: Any
    internals: Internals | None
    # The file's bytes, which are kept alive here because LibRaw still reads them after rawpy has released them.
    content: bytes | None


def _refusal(error: Exception, stream: BinaryIO) -> Exception:
    if isinstance(error, rawpy.LibRawUnsufficientMemoryError):
        return MemoryError()
    if kind_of(stream) is None:
        from demosaic.read.dump.advice import unknown_file

        return unknown_file(stream)
    reason = printable(error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error))
    if isinstance(error, rawpy.LibRawFileUnsupportedError | rawpy.LibRawTooBigError | rawpy.LibRawNotImplementedError):
        end = declared_end(stream, 0)
        if end is None or end <= size_of(stream):
            return InputError(f"this camera or its kind of raw is not supported (LibRaw: {reason})")
    return InputError(f"cut short or damaged (LibRaw: {reason})")


def open_raw(stream: BinaryIO, exposure: int = 0) -> Opened:
    """Opens a raw and reads only its header. `exposure` is the index of the exposure to use, if there are several."""
    raw, path = rawpy.RawPy(), path_of(stream)
    raw.set_unpack_params(shot_select=exposure)
    internals = Internals.of(raw)
    # Opening by path saves a copy of the file, but a path that is not ASCII may not reach LibRaw intact.
    content = None if path and path.isascii() else read_at(stream, 0)
    try:
        with internals.opening() if internals else nullcontext():
            raw.open_file(path) if content is None else raw.open_buffer(SimpleNamespace(read=lambda: content))
    except (rawpy.LibRawError, OSError) as error:
        raise _refusal(error, stream) from None
    return Opened(raw, internals, content)


def unpack(stream: BinaryIO, max_pixels: int, opened: Opened | None = None) -> Opened:
    opened = opened or open_raw(stream)
    check_pixels(opened.raw.sizes.raw_height, opened.raw.sizes.raw_width, max_pixels)
    try:
        opened.raw.unpack()
    except (rawpy.LibRawError, OSError) as error:
        raise _refusal(error, stream) from None
    return opened if opened.internals and opened.internals.agrees_with_rawpy() else replace(opened, internals=None)


def check_whole(stream: BinaryIO, raw: Any, exposure: int) -> None:
    """Raises an `InputError` if an unpacked file is truncated.

    Some complete files overstate their length. A suspect file is therefore unpacked again with padding appended, which
    changes the samples only if data was missing.
    """
    size, pixels = size_of(stream), raw.sizes.raw_height * raw.sizes.raw_width
    end = declared_end(stream, pixels)
    # LibRaw identifies a file that has no signature by its exact size, so such a file cannot be truncated.
    if (end is not None and end <= size) or kind_of(stream) is None:
        return
    missing = min((end or 0) - size, 2 * pixels)
    longer = io.BytesIO(read_at(stream, 0) + _PADDING * (1 + max(missing, 0) // len(_PADDING)))
    try:
        again = open_raw(longer, exposure)
    except InputError:
        return
    try:
        is_whole = again.raw.sizes != raw.sizes and end is None
        is_whole = is_whole or np.array_equal(unpack(longer, pixels, again).raw.raw_image, raw.raw_image)
    except InputError:
        is_whole = False
    if not is_whole:
        raise InputError(f"cut short: its samples go on past its end, at byte {size:,}")
