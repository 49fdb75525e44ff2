"""Frames as the readers give them, before any developing."""

import os

from demosaic.conversion.inputs import opened
from demosaic.options import Options
from demosaic.read import wanted_frames


def frames_in(given, into=None, **options):
    """From a path, bytes or an open file. A list given as `into` keeps the frames that came before an error."""
    frames, parsed = [] if into is None else into, Options.parse(**options)
    with opened(os.fspath(given) if isinstance(given, os.PathLike) else given, parsed, live=True) as source:
        for frame in wanted_frames(source, parsed)[1]:
            frames.append(frame)
    return frames


def frame_in(given, **options):
    (frame,) = frames_in(given, **options)
    return frame


def samples_in(given, **options):
    return [frame.samples.tolist() for frame in frames_in(given, **options)]
