"""Finds the XMP sidecar in which an editor keeps a photograph's rating and keywords, and adds it to the frames."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from demosaic.core.errors import warn
from demosaic.core.frame import Frame, Source


def sidecar_paths(path: str) -> list[str]:
    """Those that exist of `a.xmp`, as Lightroom names it, and `a.cr2.xmp`, as darktable does. The last counts most."""
    folder, name = os.path.split(path)
    stem, suffix = os.path.splitext(name)

    def spellings(part: str) -> dict[str, None]:
        return dict.fromkeys((part, part.lower(), part.upper()))

    # Listing the folder would take longer with each file in it.
    found = []
    for middle in dict.fromkeys(("", suffix)):
        names = map("".join, product(spellings(stem), spellings(middle), (".xmp", ".XMP", ".Xmp")))
        found += [next(filter(os.path.isfile, (os.path.join(folder, name) for name in names)), "")]
    return list(filter(None, found))


def sidecar_packet(path: str) -> bytes:
    """The XMP that a file's sidecars add to its outputs, which an editor's own settings do not change. Never warns."""
    if not (paths := sidecar_paths(path)):
        return b""
    from demosaic.read.metadata import xmp

    return xmp.packet_of(xmp.read_sidecars(paths, os.path.splitext(path)[1])[0])


def with_sidecars(source: Source, path: str) -> Source:
    """The source that was read from `path`, with what its sidecars say in the metadata of each frame."""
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
