"""The checksums of an input and of the settings, which go into an output's tag. They notice accidents, not forgery."""

import io
import os
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from demosaic.conversion.inputs import files_at
from demosaic.core.errors import UsageError
from demosaic.methods.learned.table import FOR_SHRINKING, MERGER, denoiser_for, weights_digest
from demosaic.methods.registry import PRESETS_BY_FAMILY, choose, preset_in
from demosaic.options import DECLARATIONS, Options
from demosaic.options.merging import Merging
from demosaic.read.streams import read_at, size_of

# Raise this when the same options come to give another result, so that batches redo their outputs.
RESULTS_REVISION = 3
# A larger piece would leave the processor's cache, and smaller ones hand over the interpreter's lock more often.
_PIECE = 2**20
# Of a long recording, only samples of this many bytes are summed. Stored tags depend on both numbers.
_LONG_RECORDING, _SAMPLE = 2**30, 2**18


def crc_of_next(stream: BinaryIO, length: int, crc: int = 0, gap: int = 0) -> int:
    """Continues `crc` over the next `length` bytes, and jumps over `gap` bytes after each piece."""
    while length > 0 and (piece := stream.read(min(length, _SAMPLE if gap else _PIECE))):
        crc, length = crc32(piece, crc), length - len(piece) - gap
        stream.seek(gap, io.SEEK_CUR)
    return crc


def checksum_of_bytes(stream: BinaryIO, length: int = 0) -> tuple[int, int]:
    """Returns a length and the CRC-32 of that many bytes. A long recording is only sampled, at a thousand places.

    The default length leaves out zeros at the end, so that an unfinished copy counts as the start of the whole file.
    """
    for start in reversed(range(0, 0 if length else size_of(stream), _PIECE)):
        if piece := read_at(stream, start, _PIECE).rstrip(b"\0"):
            length = start + len(piece)
            break
    stream.seek(0)
    return length, crc_of_next(stream, length, gap=length // 1024 if length > _LONG_RECORDING else 0)


def checksum_of_file(path: str, length: int = 0) -> tuple[int, int]:
    with open(path, "rb") as file:
        return checksum_of_bytes(file, length)


def checksum_of_samples(samples: NDArray) -> int:
    crc, rows = crc32(repr(samples.shape).encode()), max(_PIECE // samples[0].nbytes, 1)
    for top in range(0, len(samples), rows):
        crc = crc32(np.ascontiguousarray(samples[top : top + rows]).view(np.uint8).ravel().data, crc)
    return crc


def _as_text(value: Any) -> str:
    """Returns a value as text, without the names of classes and fields, which may change while the picture does not."""
    return ",".join(map(_as_text, value)) if isinstance(value, tuple | list) else str(value)


def checksum_of_settings(options: Options) -> int:
    """Sums all that decides the picture: the options that are not at their default, their files, and the weights."""
    values = {name: value for name, value in options.changed().items() if DECLARATIONS[name].changes_picture}
    for name, path in {**options.paths(), "method": choose(options.method).method.source or ""}.items():
        readable = (file for file in files_at(path) if os.path.isfile(file) and os.access(file, os.R_OK))
        values[name] = sorted(map(checksum_of_file, readable))
    for family in (*PRESETS_BY_FAMILY, "other"):
        with suppress(UsageError):  # This family's method may lack a parameter that was given.
            choice, preset = choose(options.method, family), preset_in(options.method)
            presets = [preset, "fast"] if options.long_edge else [preset]  # A small picture may get the fast preset.
            denoisers = [denoiser_for(each, family) for each in presets if options.needs_denoiser]
            for_shrinking = FOR_SHRINKING.weights if options.long_edge else ()
            values[family] = choice, weights_digest([*denoisers, *for_shrinking, *choice.method.weights])
    return crc32(_as_text([RESULTS_REVISION, *sorted(values.items())]).encode(errors="backslashreplace"))


def checksum_of_merge(options: Options, merging: Merging) -> int:
    return crc32(
        f"{merging.reference} {merging.align} {weights_digest([MERGER])}".encode(), checksum_of_settings(options)
    )
