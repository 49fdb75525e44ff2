"""Turns the files and folders that the user names into a list of jobs."""

import os
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from demosaic.batch.jobs import FAILED, Job, Result
from demosaic.batch.naming import Template
from demosaic.conversion.inputs import files_named_by, opened
from demosaic.conversion.provenance import Existing
from demosaic.core.errors import DemosaicError, InputError, OutputError, about, reason_of
from demosaic.core.text import counted, printable
from demosaic.options import Options
from demosaic.read.kinds import MOSAIC_SUFFIXES, is_camera_raw
from demosaic.write.formats import SUFFIXES

_SIDE_FILES = tuple(
    ".xmp .jpg .jpeg .webp .avif .jxl .thm .pp3 .txt .json .xml .yaml .yml .toml .csv .md .log .db .ini".split()
)
_SHOWN_CLASHES = 5


def _stem(path: str) -> str:
    return os.path.basename(path).rpartition(".")[0]


def _own_conversion(path: str) -> Existing | None:
    """Returns the file if it is the output of one of our conversions, and otherwise None.

    An extended attribute survives when a file is rewritten, so a tag stored there counts only if the file is intact.
    """
    file = Existing(path) if os.path.isfile(path) else None
    return file if file and file.tag and file.tag.settings and (file.inner_tag or file.seems_intact()) else None


@dataclass
class Discovery:
    output_folder: str
    suffix: str
    recursive: bool
    options: Options
    jobs: list[Job] = field(default_factory=list)
    unreadable: list[Result] = field(default_factory=list)
    passed_over: int = 0
    _seen: set[str] = field(default_factory=set)
    _own_mosaics: set[str] = field(default_factory=set)

    @cached_property
    def _calibration_files(self) -> set[str]:
        return set(map(os.path.realpath, files_named_by(self.options)))

    def _add_file(self, path: str, relative: str) -> None:
        folder, name = os.path.split(path)
        if (real := os.path.join(os.path.realpath(folder), name)) not in self._seen:
            self._seen.add(real)
            stem = os.path.splitext(re.sub(r"(?i)(\.(?:fits|fit|fts))\.(?:gz|fz)$", r"\1", relative))[0]
            self.jobs.append(Job(path, os.path.join(self.output_folder, f"{stem}.{self.suffix}")))

    def _is_ours(self, path: str, among_outputs: bool) -> bool:
        """Returns whether a file is our own output and should be skipped.

        A calibrated mosaic that we wrote into another folder is a valid input, and is not skipped.
        """
        if among_outputs and self.suffix == "rgb" and path.lower().endswith(".rgb"):
            return True
        if not (path.lower().endswith(SUFFIXES) and (file := _own_conversion(path))):
            return False
        if among_outputs or not (file.is_mosaic() or path.lower().endswith(".raw")):
            return True
        self._own_mosaics.add(path)
        return False

    def drop_own_mosaics(self) -> None:
        """Drops each mosaic that an earlier batch made from a file that is also an input of this batch."""
        originals = {_stem(job.input) for job in self.jobs if job.input not in self._own_mosaics}
        jobs = [job for job in self.jobs if job.input not in self._own_mosaics or _stem(job.input) not in originals]
        self.jobs, self.passed_over = jobs, self.passed_over + len(self.jobs) - len(jobs)

    def rename(self, template: Template) -> None:
        """Names the outputs by a template. A file whose headers cannot be read fails here, and so clashes with none."""
        jobs = []
        for job in self.jobs:
            usual_stem = os.path.splitext(os.path.relpath(job.output, self.output_folder))[0]
            try:
                with about(job.input):
                    stem = template.stem_for(job.file, usual_stem, self.options)
                jobs.append(Job(job.input, os.path.join(self.output_folder, f"{stem}.{self.suffix}")))
            except DemosaicError as error:
                self.unreadable.append(Result(Job(job.input, ""), FAILED, error=str(error)))
        self.jobs = jobs

    def _is_wanted(self, entry: os.DirEntry[str], among_outputs: bool) -> bool:
        name = entry.name.lower()
        if name.startswith(".") or not (entry.is_file() or not os.path.exists(entry)):
            return False
        if self.options.size:  # A headerless dump may have any suffix except one that belongs to another kind of file.
            wanted = name.endswith(".raw") or not name.endswith(_SIDE_FILES + MOSAIC_SUFFIXES)
        else:
            wanted = name.endswith(MOSAIC_SUFFIXES)
        is_calibration = self._calibration_files and os.path.realpath(entry.path) in self._calibration_files
        return wanted and not is_calibration and not self._is_ours(entry.path, among_outputs)

    def _add_folder(self, folder: str, relative: str, among_outputs: bool) -> None:
        try:
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            self.unreadable.append(Result(Job(folder, ""), FAILED, error=str(InputError(reason_of(error), folder))))
            return
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                if self.recursive and not entry.name.startswith(".") and not self._is_output_folder(entry.path):
                    self._add_folder(entry.path, os.path.join(relative, entry.name), among_outputs)
            elif self._is_wanted(entry, among_outputs):
                self._add_file(entry.path, os.path.join(relative, entry.name))
            else:
                self.passed_over += 1

    def _is_output_folder(self, path: str) -> bool:
        return os.path.realpath(path) == os.path.realpath(self.output_folder)

    def add(self, paths: Iterable[str]) -> None:
        paths = list(paths)
        for path in paths:
            if os.path.isdir(path):
                # When `batch * -o out` is run again, the shell's * includes the output folder.
                if not (self._is_output_folder(path) and len(paths) > 1 and _holds_only_outputs(path)):
                    self._add_folder(path, "", self._is_output_folder(path))
            elif self._is_ours(path, self._is_output_folder(os.path.dirname(path))):
                self.passed_over += 1
            else:
                self._add_file(path, os.path.basename(path))


def _holds_only_outputs(folder: str) -> bool:
    files = (
        os.path.join(parent, name) for parent, _, names in os.walk(folder) for name in names if not name.startswith(".")
    )
    return all(map(_own_conversion, files))


def _key(path: str, ignores_case: bool) -> str:
    """Returns a key that is equal for all names of one file. macOS and Windows usually ignore letter case."""
    real = os.path.realpath(path)
    ignores_case = ignores_case or sys.platform in ("darwin", "win32")
    return unicodedata.normalize("NFC", real.casefold()) if ignores_case else real


def frame_count(job: Job, options: Options) -> int:
    """Returns the number of frames in a job's input. It is 1 for an unreadable file, and for a camera raw."""
    if os.path.isfile(job.input) and not is_camera_raw(job.input):
        with suppress(DemosaicError), opened(job.file, options) as source:
            return source.count or 1
    return 1


def _inputs_of(jobs: list[Job]) -> str:
    names = [printable(job.input) for job in jobs]
    shown = names if len(names) <= _SHOWN_CLASHES else [*names[:2], f"{len(names) - 2:,} more"]
    return " and ".join(shown)


def _clashes(jobs: list[Job], options: Options, numbers_frames: bool, ignores_case: bool) -> Iterator[tuple[str, str]]:
    inputs = {_key(name, ignores_case): name for name in [*(job.input for job in jobs), *files_named_by(options)]}
    makers = defaultdict(list)
    for job in jobs:
        makers[_key(job.output, ignores_case)].append(job)
    for key, sharing in makers.items():
        frame = re.fullmatch(r"(?s)(.*)-(\d{4,})(\.\w+)", key) if numbers_frames else None
        sequences = makers.get(frame[1] + frame[3], []) if frame else []
        sharing = sharing + [job for job in sequences if frame and frame_count(job, options) >= max(int(frame[2]), 2)]
        if key in inputs:
            yield inputs[key], f"it is an input, which is never overwritten, and the output of {_inputs_of(sharing)}"
        elif len(sharing) > 1:
            yield sharing[0].output, f"it would be the output of {_inputs_of(sharing)}"


def check_clashes(jobs: list[Job], options: Options, numbers_frames: bool, ignores_case: bool) -> None:
    if clashes := list(_clashes(jobs, options, numbers_frames, ignores_case)):
        lines = [f"\n  {printable(output)}: {cause}" for output, cause in clashes[:_SHOWN_CLASHES]]
        raise OutputError(f"nothing was converted, as {counted(len(clashes), 'output')} would clash:{''.join(lines)}")


def in_name_order(jobs: Iterable[Job]) -> list[Job]:
    """Sorts the jobs by input name, comparing numbers by value so that frame 9 comes before frame 10."""
    return sorted(jobs, key=lambda job: (re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), job.input), job.input))


def shard_of(jobs: list[Job], index: int, count: int) -> list[Job]:
    """Returns one of `count` equal shares of the jobs. Index 0 means the same as index `count`.

    Every machine gets the same split, whatever the order in which it was given the files.
    """
    return sorted(jobs, key=lambda job: job.output)[(index - 1) % count :: count]
