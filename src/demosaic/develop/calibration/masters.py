"""Reads the frames that an option names and combines them into a master, once for all the inputs that need it."""

import os
import tempfile
import threading
from collections.abc import Generator, Hashable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, about, reason_of, warn
from demosaic.core.frame import Camera, Frame
from demosaic.core.pattern import RGGB
from demosaic.develop.calibration.combine import ClippedMean
from demosaic.develop.calibration.settings import differences, settings_of
from demosaic.develop.finite import finite
from demosaic.options import Options
from demosaic.options.given_frames import GivenFrames
from demosaic.read import read_source
from demosaic.read.kinds import MOSAIC_SUFFIXES, kind_of_file
from demosaic.read.streams import open_input, seekable

ROLES = ("dark", "flat", "bias")
_DUMP_LAYOUT = ("size", "pixel_format", "stride", "offset", "frame_header", "byte_order")
_DUMP_SUFFIXES = (".bin", ".dat", ".bayer", ".dump")


@dataclass(frozen=True, eq=False)
class Master:
    """`frame` holds the mean in float32, in the units of the frames' own `sample_type`. The rest is the first one's."""

    frame: Frame
    sample_type: np.dtype
    count: int
    settings: dict[str, float]
    # Whether this program wrote it, as a FITS file.
    is_ours: bool
    # Since version 3 of the provenance tag, we leave a camera's mosaic unturned.
    lies_as_on_the_sensor: bool
    # A flat's means for each colour, under the circumstances of the latest input.
    means: dict[Hashable, tuple[float, ...]] = field(default_factory=dict)

    def with_samples(self, samples: NDArray) -> "Master":
        return replace(self, frame=replace(self.frame, samples=samples))


class _SharedPath(str):
    """A path whose frames another process has combined. The samples of that `master` are in `samples_file`."""

    master: Master
    samples_file: str


def _files_in(path: str, options: Options) -> list[str]:
    """A folder may also hold previews and notes, which are passed over."""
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
    """A dump is laid out as the input is. A master in a format of its own can serve dumps too."""
    layout = ("byte_order",) if kind_of_file(file) else _DUMP_LAYOUT
    return Options(**{name: getattr(options, name) for name in (*layout, "max_pixels", "decompand")})


def _frames_in(files: list[str], options: Options) -> Generator[tuple[str, Frame], None, None]:
    for file in files:
        name = os.path.join(os.curdir, file) if file == "-" else file
        with about(file), open_input(name) as stream:
            source = read_source(seekable(stream), name, _reading_options(file, options), live=True)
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
    """All but the samples, in a form that can be sent to another process."""
    camera = Camera(black_lines=frame.camera.black_lines) if frame.camera else None
    bare = Frame(np.empty((0, 0)), frame.pattern, frame.black, frame.white, frame.crop, frame.orientation, camera)
    cards = () if frame.metadata.fits_header is None else frame.metadata.fits_header.values()
    tag = next((value for value in map(str, cards) if value.startswith("demosaic ")), "")
    return Master(bare, frame.samples.dtype, 1, settings_of(frame.metadata), bool(tag), " (3-" in tag)


def _combined(frames: Iterator[tuple[str, Frame]], role: str) -> Master:
    first, mean, warned = None, None, role != "dark"
    for name, frame in frames:
        with about(name):
            samples = finite(frame.samples, frame.pattern or RGGB)
            if first is None or mean is None:
                first, mean = _described(frame), ClippedMean(samples, varying_light=role == "flat")
                continue
            _check_alike(frame, first, mean.shape, role)
            if not warned and (differing := differences(settings_of(frame.metadata), first.settings)):
                warn("this dark has {}, and the first has {}".format(*differing[0]))
                warned = True
            mean.add(samples)
    if first is None or mean is None:
        raise InputError(f"--{role} holds no frames")
    return replace(first.with_samples(mean.result()), count=mean.count)


def _state_of(file: str) -> Hashable:
    with suppress(OSError, ValueError):
        status = os.stat(file)
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return file


# The latest master of each role, with the state of the files that it was made from.
_of_files: dict[str, tuple[Hashable, Master]] = {}
_of_arrays: "WeakKeyDictionary[GivenFrames, Master]" = WeakKeyDictionary()
_lock = threading.Lock()


def _master_of_files(path: str, role: str, options: Options) -> Master:
    shared = path if isinstance(path, _SharedPath) and os.path.exists(path.samples_file) else None
    files = [shared.samples_file] if shared else _files_in(path, options)
    state = *map(_state_of, files), *(getattr(options, name) for name in (*_DUMP_LAYOUT, "decompand"))
    if role not in _of_files or _of_files[role][0] != state:
        _of_files.pop(role, None)
        if shared:
            _of_files[role] = state, shared.master.with_samples(np.load(shared.samples_file, mmap_mode="r"))
        else:
            with closing(_frames_in(files, options)) as frames:
                _of_files[role] = state, _combined(frames, role)
    return _of_files[role][1]


def master_of(role: str, options: Options) -> Master | None:
    """For "dark", "flat" or "bias", if that option is given. It is combined again only when its files change."""
    if (given := getattr(options, role)) is None:
        return None
    with _lock:
        if not isinstance(given, GivenFrames):
            return _master_of_files(given, role, options)
        if given not in _of_arrays:
            _of_arrays[given] = _combined(((f"the {role}", Frame(samples)) for samples in given.stack), role)
        return _of_arrays[given]


@contextmanager
def shared_masters(options: Options) -> Iterator[Options]:
    """Combines the frames here. The options that it gives let other processes of this machine use the masters."""
    shared = {}
    with ExitStack() as cleanup:
        for role in ROLES:
            if isinstance(path := getattr(options, role), str) and (master := master_of(role, options)):
                # Without room for the file, each process combines the frames for itself.
                with suppress(OSError):
                    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="demosaic-"))
                    path = _SharedPath(path)
                    path.master, path.samples_file = master.with_samples(np.empty((0, 0))), f"{folder}/{role}.npy"
                    np.save(path.samples_file, master.frame.samples)
                    shared[role] = path
                _of_files.pop(role, None)
        yield replace(options, **shared)  # type: ignore[arg-type]
