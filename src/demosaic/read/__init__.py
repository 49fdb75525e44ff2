"""Opens an input and tells its kind from its content, never from its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read import dump
from demosaic.read.kinds import CAMERA_RAW, KINDS, kind_of
from demosaic.read.streams import fingerprint, open_input, seekable


@contextmanager
def open_source(name: str, options: Options, live: bool = False) -> Iterator[tuple[Source, str]]:
    """The source and its fingerprint. With `live`, a dump may hold many frames, and a pipe is read as it flows."""
    with open_input(name) as stream:
        if live and options.size and not stream.seekable():
            yield dump.read_live(stream, options), ""
            return
        whole = seekable(stream)
        if options.size:  # declared geometry wins over anything that the bytes look like
            source = dump.read(whole, options, many=live)
        else:
            reader = KINDS[kind_of(whole, name) or CAMERA_RAW].module
            source = import_module(f"demosaic.read.{reader}").read(whole, options)
        yield source, fingerprint(whole)


def wanted_frames(source: Source, options: Options) -> tuple[int | None, Iterator[Frame]]:
    """How many frames there are to convert, and the frames."""
    if options.frame is None:
        return source.count, source.frames(0)
    if source.count is not None and options.frame > source.count:
        raise InputError(f"has {counted(source.count, 'frame')}, so there is no frame {options.frame}")
    return 1, islice(source.frames(options.frame - 1), 1)
