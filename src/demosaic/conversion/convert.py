"""The main job: from one input to its output."""

import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

from demosaic.conversion.stamp import stamp_for
from demosaic.core.errors import OutputError, UsageError, about
from demosaic.core.frame import Frame, Metadata
from demosaic.core.pattern import Pattern
from demosaic.develop import Plan, develop, make_plan
from demosaic.develop.advice import advise
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.read import open_source, wanted_frames
from demosaic.read.dump import PartialFrameError
from demosaic.read.kinds import is_camera_raw
from demosaic.write import write_pictures
from demosaic.write.destination import check_folder, open_output
from demosaic.write.formats import Format, format_for

_FRAME_NUMBER = re.compile(r"%(0\d)?d")


@dataclass(frozen=True)
class Outcome:
    outputs: list[str]
    plan: Plan
    pattern: Pattern
    width: int
    height: int


def _identity(name: str, descriptor: int) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.fstat(descriptor) if name == "-" else os.stat(name)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def guard_output(output: str, inputs: Iterable[str]) -> None:
    """Refuse an output that would destroy an original."""
    check_folder(output)
    if identity := _identity(output, 1):
        if identity in (_identity(name, 0) for name in inputs):
            raise OutputError("the output is the input, which is never overwritten", output)
        if output != "-" and is_camera_raw(output):
            raise OutputError(
                "the output is a camera raw, which is never overwritten; `demosaic batch` takes many", output
            )


def numbered(output: str, number: int, by_template: bool = True) -> str:
    """The name for one frame of many: `%04d` in the name says where the number goes."""
    folder, name = os.path.split(output)
    if by_template and (place := _FRAME_NUMBER.search(name)):
        return os.path.join(folder, name[: place.start()] + place[0] % number + name[place.end() :])
    stem, suffix = os.path.splitext(output)
    return f"{stem}-{number:04d}{suffix}"


def storable_depths(frame: Frame, output_format: Format) -> tuple[str, ...]:
    return () if output_format.any_type and not frame.camera else output_format.depths


def _pictures(frames: Iterator[Frame], options: Options, output_format: Format) -> Iterator[tuple[Picture, Plan]]:
    """Like frames share the first one's plan, so that a sequence does not flicker."""
    plan, planned_for = None, None
    for frame in frames:
        likeness = frame.samples.shape, frame.samples.dtype, frame.pattern, frame.white, frame.orientation
        if plan is None or likeness != planned_for:
            plan, planned_for = make_plan(frame, options, storable_depths(frame, output_format)), likeness
            advise(frame, plan, options)
        picture = replace(develop(frame, plan), quality=options.quality)
        if options.strip:
            picture = replace(picture, metadata=_stripped(picture.metadata))
        yield picture, plan


def _stripped(metadata: Metadata) -> Metadata:
    """A FITS file's row order stays, since the picture is upside down without it."""
    if metadata.fits_header is None:
        return Metadata()
    return Metadata(fits_header=metadata.fits_header["ROWORDER*"])


def _write_together(output: str, output_format: Format, pictures: Iterable[Picture], count: int | None) -> None:
    with open_output(output) as stream:
        try:
            return write_pictures(stream, output_format, pictures, count)
        except PartialFrameError as error:
            partial = error
    raise partial


def convert(
    name: str,
    output: str,
    options: Options,
    format_name: str | None = None,
    *,
    inspect: Callable[[Picture], Picture] = lambda picture: picture,
    is_done: Callable[[str], bool] | None = None,
) -> Outcome:
    """`inspect` sees each picture before it is written. A batch passes `is_done`, to skip frames that it has made."""
    guard_output(output, [name])
    output_format = format_for(output, format_name)
    output_format.check_depth(options.depth)
    in_batch, joined = is_done is not None, output_format.sequence == "joined"
    by_template = not in_batch and _FRAME_NUMBER.search(os.path.basename(output)) is not None
    with about("standard input" if name == "-" else name), open_source(name, options, joined or by_template) as opened:
        source, fingerprint = opened
        count, frames = wanted_frames(source, options)
        # Programs that read PPM and NPY by hand trip over comments, so those get a stamp only where it is needed.
        stamp = stamp_for(options, fingerprint) if in_batch or output_format.name not in ("ppm", "npy") else ""
        frame = next(frames)
        first, plan = next(planned := _pictures(chain([frame], frames), options, output_format))
        pictures = (inspect(replace(each, software=stamp)) for each in chain([first], (each for each, _ in planned)))
        outcome = Outcome(
            [], plan, plan.pattern.as_shown(frame.area, frame.orientation), first.shape[1], first.shape[0]
        )
        if (by_template and (count != 1 or options.size)) or (count != 1 and output_format.sequence == "numbered"):
            if output == "-":
                raise UsageError(
                    f"has {count} frames; for standard output pick one with --frame, or use --format ppm or raw"
                )
            for number, picture in enumerate(pictures, 1):
                target = numbered(output, number, by_template)
                if not (is_done and is_done(target)):
                    guard_output(target, [name])
                    with open_output(target) as stream:
                        write_pictures(stream, output_format, [picture])
                    outcome.outputs.append(target)
        else:
            _write_together(output, output_format, pictures, count)
            outcome.outputs.append(output)
        return outcome
