"""Finds the XMP sidecar in which an editor keeps a photograph's rating and keywords, and adds it to the frames."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from demosaic.core.errors import warn
from demosaic.core.frame import Frame, Source


def sidecar_paths(path: str) -> list[str]:
    """Returns the sidecars that exist: `a.xmp`, as Lightroom names it, and then `a.cr2.xmp`, as darktable does.

    The later one takes precedence.
    """
    folder, name = os.path.split(path)
    stem, suffix = os.path.splitext(name)

    def spellings(part: str) -> dict[str, None]:
        return dict.fromkeys((part, part.lower(), part.upper()))

    # Each spelling is tried directly, because listing a large folder for every file would be slow.
    found = []
    for middle in dict.fromkeys(("", suffix)):
        names = map("".join, product(spellings(stem), spellings(middle), (".xmp", ".XMP", ".Xmp")))
        found += [next(filter(os.path.isfile, (os.path.join(folder, name) for name in names)), "")]
    return list(filter(None, found))


def sidecar_packet(path: str) -> bytes:
    """Returns the XMP that a file's sidecars add to its outputs, without an editor's settings. It never warns."""
    if not (paths := sidecar_paths(path)):
        return b""
    from demosaic.read.metadata import xmp

    return xmp.packet_of(xmp.read_sidecars(paths, os.path.splitext(path)[1])[0])


def with_sidecars(source: Source, path: str) -> Source:
    """Returns the source that was read from `path`, with its sidecars' properties added to each frame's metadata."""
    if not (paths := sidecar_paths(path)):
        return source
    from demosaic.read.metadata import xmp

    properties, problems = xmp.read_sidecars(paths, os.path.splitext(path)[1])
    for problem in problems:
        warn(problem)

    def frames(first: int) -> Iterator[Frame]:
        for frame in source.frames(first):
            yield replace(frame, metadata=xmp.overridden(frame.metadata, properties))

    return replace(source, frames=frames) if properties else source
