"""The main job: from one input to its outputs."""

import os
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache, partial
from importlib import import_module
from itertools import chain
from typing import BinaryIO, NamedTuple

from demosaic.conversion.destination import Destination
from demosaic.conversion.fitting import fitted_to
from demosaic.conversion.inputs import Input, files_named_by, name_of, opened, shown_name
from demosaic.conversion.overwriting import guard_inputs
from demosaic.conversion.plans import planned
from demosaic.conversion.provenance.checksums import BytesChecksum, checksum_of_samples, start_checksum
from demosaic.conversion.provenance.settings import SettingsDigest
from demosaic.conversion.provenance.source import TaggedInput
from demosaic.core.errors import about
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.develop import Plan, develop
from demosaic.engine import backends
from demosaic.engine.picture import Picture
from demosaic.engine.tiles import meanwhile, started
from demosaic.methods.registry import choose
from demosaic.options import Options
from demosaic.read import wanted_frames
from demosaic.write import as_asked, writer_of
from demosaic.write.destination import check_folder
from demosaic.write.formats import Format, format_for

# From this size on, decoding a file takes long enough to load the rest of the program meanwhile.
LARGE_FILE = 2**22
# Sees each picture before it is written, and is told how many there are in all, where that is known.
Inspector = Callable[[Picture, int | None], Picture]
# Sees the first frame and its plan, before anything is written.
FirstFrameHook = Callable[[Frame, Plan], None]


class Outcome(NamedTuple):
    """The files that were written, and the facts of the first picture."""

    outputs: list[str]
    plan: Plan
    pattern: Pattern
    width: int
    height: int


def _as_it_is(picture: Picture, _count: int | None) -> Picture:
    return picture


def _load_ahead(options: Options, output_format: Format) -> None:
    """Decoders leave the interpreter free, so this costs no time beside one."""
    backends.warm_up(options.engine)
    writer_of(output_format)
    # The denoiser runs in a preset's place, and which one depends on the pattern.
    for name in () if options.denoise else choose(options.method).method.weights:
        import_module("demosaic.methods.learned.layers").load_weights(name)


def _numbered(
    destination: Destination, source: TaggedInput, pictures: Iterator[Picture], count: int | None
) -> Iterator[tuple[str, list[Picture]]]:
    """The frames that need a file. Where the count is known, a refusal comes before anything is written."""
    first = destination.options.frames[0] if destination.options.frames else 1
    names = map(destination.name_of_frame, range(first, first + (count or 0)))
    current = {name for name in names if not destination.must_make(name, source)}
    for number, picture in enumerate(pictures, first):
        if (name := destination.name_of_frame(number)) not in current and destination.must_make(name, source, picture):
            yield name, [picture]


def convert_to(
    given: Input, destination: Destination, inspect: Inspector = _as_it_is, on_first: FirstFrameHook | None = None
) -> Outcome:
    """Develop the wanted frames of an input with the destination's options, and write them there."""
    options, path = destination.options, name_of(given) if os.path.isfile(name_of(given)) else ""
    # An input that is read as it flows has no checksum when its first picture is written.
    tagged = TaggedInput(
        path, options, lambda: BytesChecksum(0, 1), lambda: 0, destination.current_settings, destination.is_in_a_batch
    )

    def on_open(stream: BinaryIO) -> None:
        if destination.is_tagged:
            tagged.of_bytes = start_checksum(stream)

    with about(shown_name(given)), opened(given, options, destination.expects_a_sequence, on_open) as source:
        count, frames = wanted_frames(source, options)
        is_numbered, plans = destination.numbers_frames(count), planned(frames, count, options, destination.format)
        is_large = path and os.path.getsize(path) >= LARGE_FILE
        with meanwhile(partial(_load_ahead, options, destination.format)) if is_large else nullcontext():
            frame, plan = next(plans)
        if source.count == 1:
            of_samples = partial(checksum_of_samples, frame.samples)
            tagged.of_samples = started(of_samples) if is_large and destination.is_tagged else cache(of_samples)
        first = as_asked(develop(frame, plan), options)
        if not is_numbered:
            # A job that is tried again after its worker was lost may find its own output, which nobody has reported.
            destination.must_make(destination.name, tagged, first, count)
        if on_first:
            on_first(frame, plan)
        later = (as_asked(develop(*each), options) for each in plans)
        pictures, written = (inspect(picture, count) for picture in chain([first], later)), []
        files = _numbered(destination, tagged, pictures, count) if is_numbered else [(destination.name, pictures)]
        for name, group in files:
            destination.write(name, tagged, group, 1 if is_numbered else count, plan.pattern.family)
            written.append(name)
        height, width = plan.orientation.shape(plan.area.height, plan.area.width)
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
    """Convert one input to the output that a user named."""
    inputs = [name_of(given), *files_named_by(options)]
    check_folder(output)
    guard_inputs(output, inputs)
    output_format = format_for(output, format_name)
    options = fitted_to(output_format, options)
    destination = Destination(output, output_format, options, SettingsDigest.of(options), inputs, overwrite)
    return convert_to(given, destination, inspect, on_first)
