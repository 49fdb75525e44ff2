"""Infers the bit alignment and white level of a bare mosaic, consistently for all the frames of a sequence."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.white import assumed_white, type_gives_white
from demosaic.options import Options
from demosaic.read.alignment import Alignment

_SAMPLED_FRAMES = 8


def evenly_spaced_indices(count: int) -> list[int]:
    """Returns the indices of a few evenly spaced frames, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, _SAMPLED_FRAMES)).round().astype(int)).tolist()


def needs_white(frame: Frame, options: Options) -> bool:
    """Returns whether the white level has to be inferred from the values of the samples."""
    is_stated = options.white or options.bits or options.decompand or frame.white
    return not (is_stated or type_gives_white(frame.samples.dtype))


def _samples_like(frame: Frame, source: Source) -> Iterator[NDArray]:
    """Yields the samples of a few frames that have the same shape and type as `frame`.

    It yields nothing for a live stream, which cannot be read ahead, or for a single frame.
    """
    for index in evenly_spaced_indices(source.count) if source.count and source.count > 1 else ():
        # A damaged frame is skipped here. Its error is raised when that frame is converted.
        with suppress(InputError):
            other = next(source.frames(index)).samples
            if (other.shape, other.dtype) == (frame.samples.shape, frame.samples.dtype):
                yield other


def with_inferred_levels(source: Source, options: Options, shift: int | None) -> Source:
    """Returns the source with its samples shifted down to their bit depth, and one white level for all its frames.

    `shift` is the number of bits to shift by, if that is already known.
    """

    def frames(first: int) -> Iterator[Frame]:
        alignment, size_and_type, white = Alignment(options, shift), None, None
        for frame in source.frames(first):
            if frame.camera:
                yield frame
                continue
            if size_and_type != (frame.samples.shape, frame.samples.dtype):
                size_and_type, others = (frame.samples.shape, frame.samples.dtype), _samples_like(frame, source)
                white = max(map(assumed_white, others), default=None) if needs_white(frame, options) else None
                for samples in others if alignment.is_unknown_after(frame.samples) else ():
                    alignment.is_unknown_after(samples)
            samples = alignment.shifted_down(frame.samples)
            yield replace(frame, samples=samples, shift=alignment.shift or 0, white_of_sequence=white)

    return replace(source, frames=frames)
