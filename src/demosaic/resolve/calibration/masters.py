"""Reads the frames that an option names and combines them into a master."""

import os
from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, about, reason_of
from demosaic.core.frame import Camera, Frame
from demosaic.core.pattern import RGGB
from demosaic.develop.finite import finite
from demosaic.options import Options
from demosaic.read import read_source
from demosaic.read.kinds import HOLD_BUFFERS, MOSAIC_SUFFIXES, kind_of_file
from demosaic.read.streams import open_input, seekable
from demosaic.resolve.calibration.combine import ClippedMean

DUMP_LAYOUT: tuple[str, ...] = ("size", "pixel_format", "stride", "offset", "frame_header", "byte_order")
_DUMP_SUFFIXES = (".bin", ".dat", ".bayer", ".dump")


@dataclass(frozen=True, eq=False)
class Master:
    """A combined calibration frame. `frame` has the mean in float32, in the units of `sample_type`, the frames' own."""

    frame: Frame
    sample_type: np.dtype
    count: int
    # This is set if demosaic wrote the master, as a FITS file.
    is_ours: bool
    # This is set if its provenance tag is of version 3, whose files hold a camera's mosaic unturned.
    lies_as_on_the_sensor: bool
    # This caches a flat's means for each colour, as they were for the latest input.
    means: dict[Hashable, tuple[float, ...]] = field(default_factory=dict)

    def with_samples(self, samples: NDArray) -> "Master":
        return replace(self, frame=replace(self.frame, samples=samples))


def files_in(path: str, options: Options) -> list[str]:
    """Returns a file, or the frames in a folder. Previews and notes in the folder are passed over."""
    if not os.path.isdir(path):
        return [path]
    try:
        names = sorted(name for name in os.listdir(path) if not name.startswith("."))
    except OSError as error:
        raise InputError(reason_of(error), path) from None
    suffixes = MOSAIC_SUFFIXES + (_DUMP_SUFFIXES if options.size else ())
    files = [os.path.join(path, name) for name in names if name.lower().endswith(suffixes)]
    if not (files := list(filter(os.path.isfile, files))):
        raise InputError("this folder holds no frames", path)
    return files


def _reading_options(file: str, options: Options) -> Options:
    """Returns the options for reading one frame. A dump gets the input's layout, and other formats state their own."""
    kind = kind_of_file(file)
    layout = DUMP_LAYOUT if kind is None else ("byte_order",)
    # A picture or an array may hold the camera's own buffers, as the input does.
    if kind in HOLD_BUFFERS and options.pixel_format:
        layout += ("pixel_format", "size")
    return Options(**{name: getattr(options, name) for name in (*layout, "max_pixels", "decompand", "bits", "lens")})


def frames_in(files: list[str], options: Options, shift: int) -> Generator[tuple[str, Frame], None, None]:
    for file in files:
        name = os.path.join(os.curdir, file) if file == "-" else file
        with about(file), open_input(name) as stream:
            source = read_source(seekable(stream), name, _reading_options(file, options), live=True, shift=shift)
            yield from ((file, frame) for frame in source.frames(0))


def _check_alike(frame: Frame, first: Master, shape: tuple[int, ...], role: str) -> None:
    if frame.samples.shape != shape:
        sizes = ("{1} x {0}".format(*each) for each in (frame.samples.shape, shape))
        raise InputError("this {} is {} pixels, and the first is {}".format(role, *sizes))
    if frame.pattern and first.frame.pattern and frame.pattern != first.frame.pattern:
        raise InputError(f"this {role} has the pattern {frame.pattern}, and the first has {first.frame.pattern}")
    own, firsts = frame.samples.dtype, first.sample_type
    if (own.kind == "f") != (firsts.kind == "f") or (own.itemsize == 1) != (firsts.itemsize == 1):
        raise InputError(f"this {role} has samples of type {own.name}, and the first has {firsts.name}")


def _described(frame: Frame) -> Master:
    """Returns a master with all of a frame's facts but no samples, in a form that can be sent to another process."""
    camera = Camera(black_lines=frame.camera.black_lines) if frame.camera else None
    bare = Frame(np.empty((0, 0)), frame.pattern, frame.black, frame.white, frame.crop, frame.orientation, camera)
    cards = () if frame.metadata.fits_header is None else frame.metadata.fits_header.values()
    tag = next((value for value in map(str, cards) if value.startswith("demosaic ")), "")
    return Master(bare, frame.samples.dtype, 1, bool(tag), " (3-" in tag)


def combined(frames: Iterator[tuple[str, Frame]], role: str) -> Master:
    first, mean = None, None
    for name, frame in frames:
        with about(name):
            samples = finite(frame.samples, frame.pattern or RGGB)
            if first is None or mean is None:
                first, mean = _described(frame), ClippedMean(samples, varying_light=role == "flat")
                continue
            _check_alike(frame, first, mean.shape, role)
            mean.add(samples)
    if first is None or mean is None:
        raise InputError(f"--{role} holds no frames")
    return replace(first.with_samples(mean.result()), count=mean.count)
