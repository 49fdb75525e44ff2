"""Keeps the masters that have been combined, so that all the inputs and processes that need one share it."""

import os
import tempfile
import threading
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from demosaic.core.frame import Frame
from demosaic.options import Options
from demosaic.options.given_frames import GivenFrames
from demosaic.read.alignment import Alignment
from demosaic.resolve.calibration.choosing import are_alike, choose
from demosaic.resolve.calibration.masters import DUMP_LAYOUT, Master, combined, files_in, frames_in
from demosaic.resolve.calibration.settings import Settings, settings_of

ROLES = ("dark", "flat", "bias")


class Wanted(NamedTuple):
    """An input's needs of its masters: darks with its camera settings, and samples shifted down as its own were."""

    settings: Settings
    shift: int

    @classmethod
    def by(cls, frame: Frame) -> "Wanted":
        return cls(settings_of(frame.metadata), frame.shift)


class _SharedPath(str):
    """A path whose frames another process has combined. The samples of that `master` are in `samples_file`."""

    master: Master
    samples_file: str
    kinds: list[Settings]


def _state_of(file: str) -> Hashable:
    with suppress(OSError, ValueError):
        status = os.stat(file)
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return file


class _Library:
    """The calibration frames in some files, sorted by their settings. Each kind is combined when it is first needed.

    Only darks are sorted, so the frames of a flat or a bias are all of one kind.
    """

    def __init__(self, files: list[str], role: str, options: Options, shift: int) -> None:
        self._role, self._options, self._shift = role, options, shift
        self._is_sorted = role == "dark" and not options.force_calibration
        self.kinds: list[Settings] = []
        self._files: dict[int, dict[str, None]] = {}
        self._masters = {0: self._master_of_kind(0, files)}

    def _kind_of(self, file: str, frame: Frame) -> int:
        """Returns a frame's kind.

        It also lists the file under that kind, so that only the first pass reads all files.
        """
        settings = settings_of(frame.metadata) if self._is_sorted else {}
        kind = next((index for index, other in enumerate(self.kinds) if are_alike(settings, other)), len(self.kinds))
        if kind == len(self.kinds):
            self.kinds.append(settings)
        self._files.setdefault(kind, {})[file] = None
        return kind

    def _master_of_kind(self, kind: int, files: list[str]) -> Master:
        with closing(frames_in(files, self._options, self._shift)) as frames:
            return combined((each for each in frames if self._kind_of(*each) == kind), self._role)

    def master_for(self, settings: Settings) -> Master:
        if (kind := choose(self.kinds, settings)) not in self._masters:
            self._masters[kind] = self._master_of_kind(kind, list(self._files[kind]))
        return self._masters[kind]


# This holds the latest library of each role, with the state of the files that it was made from.
_libraries: dict[str, tuple[Hashable, _Library]] = {}
# This holds the latest master of each role that another process has combined, with the name of its file.
_mapped: dict[str, tuple[str, Master]] = {}
_of_arrays: "WeakKeyDictionary[GivenFrames, tuple[int, Master]]" = WeakKeyDictionary()
_lock = threading.Lock()


def _library_at(path: str, role: str, options: Options, shift: int) -> _Library:
    files = files_in(path, options)
    reading = (getattr(options, name) for name in (*DUMP_LAYOUT, "decompand", "bits", "force_calibration"))
    state = *map(_state_of, files), *reading, shift
    if role not in _libraries or _libraries[role][0] != state:
        _libraries.pop(role, None)
        _libraries[role] = state, _Library(files, role, options, shift)
    return _libraries[role][1]


def _shared_master(path: _SharedPath, role: str) -> Master:
    if role not in _mapped or _mapped[role][0] != path.samples_file:
        _mapped[role] = path.samples_file, path.master.with_samples(np.load(path.samples_file, mmap_mode="r"))
    return _mapped[role][1]


def _master_of_arrays(given: GivenFrames, role: str, options: Options, shift: int) -> Master:
    if given not in _of_arrays or _of_arrays[given][0] != shift:
        frames = map(Frame, map(Alignment(options, shift).shifted_down, given.stack))
        _of_arrays[given] = shift, combined(((f"the {role}", frame) for frame in frames), role)
    return _of_arrays[given][1]


def master_of(role: str, options: Options, wanted: Wanted) -> Master | None:
    """Returns the master "dark", "flat" or "bias", if that option is given. It is kept until its files change."""
    if (given := getattr(options, role)) is None:
        return None
    with _lock:
        if isinstance(given, GivenFrames):
            return _master_of_arrays(given, role, options, wanted.shift)
        if isinstance(given, _SharedPath) and not wanted.shift and os.path.exists(given.samples_file):
            choose(given.kinds, wanted.settings)
            return _shared_master(given, role)
        return _library_at(given, role, options, wanted.shift).master_for(wanted.settings)


def _shared_path(path: str, role: str, options: Options, cleanup: ExitStack) -> str:
    """Returns a path that carries its master. It is left plain if darks are of several kinds, or the disk is full."""
    library = _Library(files_in(path, options), role, options, shift=0)
    if len(library.kinds) > 1:
        return path
    master, shared = library.master_for({}), _SharedPath(path)
    shared.master, shared.kinds = master.with_samples(np.empty((0, 0))), library.kinds
    try:
        shared.samples_file = f"{cleanup.enter_context(tempfile.TemporaryDirectory(prefix='demosaic-'))}/{role}.npy"
        np.save(shared.samples_file, master.frame.samples)
    except OSError:
        return path
    return shared


@contextmanager
def shared_masters(options: Options) -> Iterator[Options]:
    """Combines the frames, and gives options with which other processes of this machine can use those masters.

    A master that cannot be shared is combined by each process that needs it.
    """
    with ExitStack() as cleanup:
        paths = {role: path for role in ROLES if isinstance(path := getattr(options, role), str)}
        shared = {role: _shared_path(path, role, options, cleanup) for role, path in paths.items()}
        yield replace(options, **shared)  # type: ignore[arg-type]
