"""Opens an input as a source of frames. `kinds` has the table of formats."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import islice
from typing import BinaryIO

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Source
from demosaic.core.text import counted
from demosaic.options import AUTO, Options
from demosaic.read.decompanding import decompanded
from demosaic.read.joined import read_joined
from demosaic.read.kinds import HOLD_BUFFERS, KINDS, kind_by_name, kind_by_signature, kind_of
from demosaic.read.sequence import with_inferred_levels
from demosaic.read.streams import can_seek, read_at, seekable, size_of

# The signatures of these formats are so short that a headerless dump may begin with one by chance.
_SHORT_SIGNATURES = ("TIFF", "PNM", "BMP")


def _read_one(stream: BinaryIO, name: str, options: Options) -> Source:
    kind = kind_of(stream, name) or kind_by_name(name)
    if kind is None:
        raise import_module("demosaic.read.dump.advice").unknown_file(stream, options)
    return import_module(f"demosaic.read.{KINDS[kind].module}").read(stream, options)


def _is_a_dump(stream: BinaryIO, name: str, options: Options) -> bool:
    """Returns whether to read the input as a headerless dump.

    A declared size overrules any signature, unless the file is of a format that may contain a camera's buffer.
    """
    if not options.size or options.size == AUTO:
        return options.size == AUTO and not kind_of(stream, name)
    if not (options.pixel_format and can_seek(stream)) or options.offset or options.frame_header:
        return True
    if (kind := kind_by_signature(read_at(stream, 0, 32))) not in HOLD_BUFFERS:
        return True
    layout = import_module("demosaic.read.dump").layout_of(options, None)
    return kind in _SHORT_SIGNATURES and size_of(stream) % layout.frame_bytes == 0


def _as_stored(stream: BinaryIO, name: str, options: Options, live: bool) -> Source:
    if options.size == AUTO and not can_seek(stream):
        stream = seekable(stream)
    if _is_a_dump(stream, name, options):
        dump = import_module("demosaic.read.dump")
        return dump.read(stream, options, many=live) if can_seek(stream) else dump.read_live(stream, options)
    source = read_joined(stream, lambda part: _read_one(part, name, options))
    if options.pixel_format:
        return import_module("demosaic.read.declared_format").in_declared_format(source, options)
    return source


def read_source(stream: BinaryIO, name: str, options: Options, live: bool = False, shift: int | None = None) -> Source:
    """Opens a stream from `streams.seekable` as a source. The stream must stay open while the frames are read.

    With `live`, a dump may hold many frames, and its stream may be a pipe, which is read as the data arrives. `shift`
    is the number of bits by which the samples are shifted up in their words, if another file from the same camera has
    already shown that.
    """
    source = with_inferred_levels(_as_stored(stream, name, options, live), options, shift)
    if not (knees := options.decompand):
        return source
    return replace(source, frames=lambda first: (decompanded(frame, knees) for frame in source.frames(first)))


def wanted_frames(source: Source, options: Options) -> tuple[int | None, Iterator[Frame]]:
    """Returns the number of frames that the options select, or None if it is unknown, and an iterator over them."""
    first, last = options.frame_range or (1, None)
    if source.count is None:
        frames = source.frames(first - 1)
        return 1 if first == last else None, frames if last is None else islice(frames, last - first + 1)
    if first > source.count:
        raise InputError(f"has {counted(source.count, 'frame')}, so there is no frame {first}")
    if last is not None and last <= source.count:
        return last - first + 1, islice(source.frames(first - 1), last - first + 1)
    if last is not None:
        warn(f"has {counted(source.count, 'frame')}, so the range ends there and not at {last}")
    return source.count - first + 1, source.frames(first - 1)
