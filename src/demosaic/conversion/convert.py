"""The main job: from one input to its outputs."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from demosaic.conversion.checksums import checksum_of_bytes, checksum_of_file, checksum_of_samples, checksum_of_settings
from demosaic.conversion.destination import Destination
from demosaic.conversion.inputs import Input, files_named_by, name_of, opened, shown_name
from demosaic.conversion.loading import is_slow_to_decode, load_ahead
from demosaic.conversion.numbering import make_room
from demosaic.conversion.overwriting import Guard, guard_inputs
from demosaic.conversion.provenance import ProvenanceTag
from demosaic.core.errors import about, warn
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.core.text import printable
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.read import wanted_frames
from demosaic.read.sidecar import sidecar_paths
from demosaic.read.streams import Watch, path_of
from demosaic.resolve.idle import fitted_to
from demosaic.write.destination import sync
from demosaic.write.formats import format_for

if TYPE_CHECKING:
    from demosaic.develop.plan import Plan

# An inspector sees each picture before it is written, with the number of pictures if that is known.
Inspector = Callable[[Picture, int | None], Picture]
# This hook sees the first frame and its plan, before anything is written.
FirstFrameHook = Callable[[Frame, "Plan"], None]


class Outcome(NamedTuple):
    """The files that were written, and the facts of the first picture."""

    outputs: list[str]
    plan: "Plan"
    pattern: Pattern
    width: int
    height: int


def _as_it_is(picture: Picture, _count: int | None) -> Picture:
    return picture


class _InputChecksum:
    """The checksum of an input's bytes. A named file is summed on a thread, while its reader decodes it."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self.result: Callable[[], tuple[int, int]] | None = None

    def start(self, stream: BinaryIO) -> None:
        # Opening a name such as /dev/stdin again may share the position in the file with the reader.
        if (path := path_of(stream)) and not path.startswith(("/dev/fd/", "/dev/stdin")):
            self.result = Watch(stream).checked(self._pool.submit(checksum_of_file, path).result)
        else:
            found = checksum_of_bytes(stream)
            stream.seek(0)
            self.result = lambda: found


def _write_numbered(
    destination: Destination, guard: Guard, pictures: Iterator[Picture], count: int | None
) -> list[str]:
    names, first = destination.frame_names, destination.options.frames[0] if destination.options.frames else 1
    numbers, written = range(first, first + (count or 0)), []
    current = {number for number in numbers if destination.is_up_to_date(names.name(number), guard)}
    make_room(names, numbers, current, guard, not destination.tags_inside)
    # A frame of another video that appears from now on comes from a command that is running beside this one.
    guard = replace(guard, keeps_others=True)
    for number, picture in enumerate(pictures, first):
        if number not in current:
            destination.write(names.name(number), guard, [picture], 1)
            written.append(names.name(number))
    sync(written)
    if not destination.options.frame_range and os.path.exists(following := names.name(number + 1)):
        warn(f"{printable(following)} was there before, and could be taken for its next frame")
    return written


def convert_to(
    given: Input, destination: Destination, inspect: Inspector = _as_it_is, on_first: FirstFrameHook | None = None
) -> Outcome:
    """Develops the wanted frames of an input with the destination's options, and writes them there."""
    options, path = destination.options, name_of(given) if os.path.isfile(name_of(given)) else ""
    settings, is_tagged = destination.settings_with_sidecars(path), destination.is_tagged
    pool, loader = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
    of_bytes = _InputChecksum(pool)
    opening = opened(given, options, destination.expects_a_sequence, of_bytes.start if is_tagged else None)
    with about(shown_name(given)), pool, loader, opening as source:
        count, frames = wanted_frames(source, options)
        is_numbered = destination.numbers_frames(count)
        is_large = is_slow_to_decode(path, source.kind)
        loading = load_ahead(loader, options, destination.format) if is_large else []
        frames = chain([next(frames)], frames)  # The first frame is decoded while the pipeline is imported.
        wait(loading[:1])  # Two threads that import the same packages at once can deadlock.
        from demosaic.develop.render import develop
        from demosaic.resolve.series import planned

        frame, plan = next(plans := planned(frames, count, options, destination.format, destination.is_in_a_batch))
        wait(loading)  # An error in loading ahead will arise again where that part is needed.
        of_samples: Callable[[], int] = partial(checksum_of_samples, frame.samples)
        of_samples = pool.submit(of_samples).result if is_large and is_tagged and source.count == 1 else of_samples
        first = develop(frame, plan)
        if of_bytes.result:
            tag = ProvenanceTag(settings, *of_bytes.result(), of_samples() if source.count == 1 else 0)
        else:  # A live stream cannot be summed in advance, so its first frame identifies it.
            tag = ProvenanceTag(settings, of_bytes=of_samples() if is_tagged else 0)
        guard = Guard(destination.inputs, destination.overwrite, tag, path, keeps_others=destination.is_in_a_batch)
        if not is_numbered:
            # A live stream that is buffered until its end would be lost if its output were refused only then.
            is_held = count is None and destination.format.sequence == "paged"
            guard.check(destination.name, may_be_equal=not (destination.tags_inside or is_held))
        if on_first:
            on_first(frame, plan)
        later = (develop(*each) for each in plans)
        pictures, written = (inspect(picture, count) for picture in chain([first], later)), [destination.name]
        if is_numbered:
            written = _write_numbered(destination, guard, pictures, count)
        else:
            destination.write(destination.name, guard, pictures, count)
        height, width = plan.geometry.shape
        return Outcome(written, plan, plan.pattern.as_shown(frame.area, frame.orientation), width, height)


def convert(
    given: Input,
    output: str,
    options: Options,
    format_name: str | None = None,
    *,
    overwrite: bool = False,
    inspect: Inspector = _as_it_is,
    on_first: FirstFrameHook | None = None,
) -> Outcome:
    """Converts one input to the output that a user named."""
    inputs = [name_of(given), *sidecar_paths(name_of(given)), *files_named_by(options)]
    guard_inputs(output, inputs)
    output_format = format_for(output, format_name)
    options = fitted_to(output_format, options)
    destination = Destination(output, output_format, options, checksum_of_settings(options), inputs, overwrite)
    return convert_to(given, destination, inspect, on_first)
