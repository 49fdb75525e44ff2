"""Reads the frames that `merge` takes, one by one, from files, folders and arrays."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.batch.discover import Discovery, in_name_order
from demosaic.conversion.inputs import Input, name_of, opened, shown_name
from demosaic.core.errors import InputError, about
from demosaic.core.frame import Frame
from demosaic.options import Options
from demosaic.read import wanted_frames
from demosaic.read.array_input import ArrayInput


class Origin(NamedTuple):
    """The place of a frame: its file, and its `number` in a sequence or a stack. `length` is that of the sequence."""

    file: str
    number: int | None = None
    length: int | None = 1

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.file, f"frame {self.number}" if self.number else ""]))


# A frame that cannot be read is replaced by its error.
Read = tuple[Origin, Frame | InputError]


def with_folders_opened(inputs: Iterable[Any], options: Options) -> list[Any]:
    """Returns the inputs with each folder replaced by its mosaics, in the order of their names."""
    found = []
    for given in inputs:
        if not os.path.isdir(name := name_of(given)):
            found.append(given)
            continue
        (discovery := Discovery(os.devnull, "", False, options)).add([name])
        discovery.drop_own_mosaics()
        if not discovery.jobs:
            raise InputError("has no mosaics to merge", name)
        found += [job.input for job in in_name_order(discovery.jobs)]
    return found


def _frames_of_file(given: Input, options: Options) -> Iterator[Read]:
    """Yields the frames of a file. If it is damaged, the error takes the place of those that are left."""
    name, number = shown_name(given), options.frame_range[0] if options.frame_range else 1
    # Naming the frames asks for all the exposures of a raw, of which `convert` takes only the first.
    origin, options = Origin(name), options if options.frame_range else replace(options, frames=(1, None))
    try:
        with ExitStack() as stack:
            with about(name):
                count, frames = wanted_frames(source := stack.enter_context(opened(given, options, live=True)), options)
            while True:
                origin = Origin(name, None if source.count == 1 else number, count)
                with about(name):
                    frame = next(frames, None)
                if not frame:
                    return
                yield origin, frame
                number += 1
    except InputError as error:
        # A name that was mistyped is no damaged frame.
        if name_of(given) not in ("", "-") and not os.path.exists(name_of(given)):
            raise
        yield origin, error


def frames_of(inputs: Sequence[Input | NDArray], options: Options) -> Generator[Read, None, None]:
    """Yields the frames of files and arrays. Only the file of the latest frame is open."""
    arrays = ArrayInput(options)
    for number, given in enumerate(inputs, 1):
        if isinstance(given, np.ndarray):
            with about(str(origin := Origin("", number))):
                frame, samples = arrays.read(given, needs_frame=True)
                if not frame or samples.ndim != 2:
                    raise InputError(f"is a stack of {len(np.asarray(samples))} frames, and not one mosaic")
            yield origin, frame
        else:
            yield from _frames_of_file(given, options)


def can_be_read_twice(given: Input | NDArray) -> bool:
    return not hasattr(given, "read") and (not name_of(given) or os.path.isfile(name_of(given)))  # type: ignore[arg-type]
