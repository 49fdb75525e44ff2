"""A whole batch: skip what is done, run the rest, and leave the output folder clean."""

import os
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from demosaic.batch.cluster import run_on_cluster
from demosaic.batch.discover import frame_count
from demosaic.batch.jobs import FAILED, SKIPPED, Job, Result, Settings, failure_text
from demosaic.batch.pool import run_locally
from demosaic.batch.resume import needs_making
from demosaic.conversion import stamp_v1
from demosaic.conversion.checksums import InputChecksums, input_checksums
from demosaic.conversion.stamp import SettingsDigest
from demosaic.core.errors import OutputError, reason_of
from demosaic.engine.tiles import available_cores
from demosaic.options import Options
from demosaic.write.destination import sweep
from demosaic.write.formats import Format, format_named

_MOST_READING_THREADS = 4


def settings_for(options: Options, asked: Options, output_format: Format, overwrite: bool, timeout: float) -> Settings:
    """`asked` still has the options that mean nothing to the format, which a version-1 stamp counted."""
    checksum_v1 = stamp_v1.settings_checksum(asked)
    return Settings(options, output_format.name, overwrite, timeout, SettingsDigest.of(options), checksum_v1)


def _settled(job: Job, settings: Settings) -> Result | None:
    """The result of a job that needs no worker, because its output is up to date or must be kept."""

    @cache
    def checksums() -> InputChecksums:
        with open(job.input, "rb", buffering=0) as file:
            return input_checksums(file, settings.options)

    try:
        return (
            Result(job, SKIPPED) if os.path.isfile(job.input) and not needs_making(job, settings, checksums) else None
        )
    except OutputError as error:
        if format_named(settings.format_name).sequence == "numbered" and frame_count(job, settings.options) > 1:
            return None  # its frames go to other names
        return Result(job, FAILED, error=failure_text(job, error))
    except OSError:  # the worker will meet the same, and say what it is
        return None


def split_settled(jobs: Sequence[Job], settings: Settings) -> tuple[list[Result], list[Job]]:
    """The results that are known without converting anything, and the jobs that are left."""
    doubtful = [job for job in jobs if os.path.lexists(job.output)]
    with ThreadPoolExecutor(min(available_cores(), _MOST_READING_THREADS)) as pool:
        try:
            settled = dict(zip(doubtful, pool.map(lambda job: _settled(job, settings), doubtful), strict=True))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return [result for result in settled.values() if result], [job for job in jobs if not settled.get(job)]


def _sweep_outputs(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(job.output) for job in jobs}:
        sweep(folder)


@contextmanager
def output_folder(folder: str, jobs: Sequence[Job]) -> Iterator[None]:
    """Makes the folder, and before and after removes the parts of files that killed workers left."""
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make this folder: {reason_of(error)}", folder) from None
    _sweep_outputs(jobs)
    try:
        yield
    finally:
        _sweep_outputs(jobs)


def run(
    jobs: Sequence[Job], settings: Settings, processes: int | None, scheduler: str | None, fail_fast: bool
) -> Generator[Result, None, None]:
    """Cores that have no file of their own serve as threads. Calibration frames are combined here, once."""
    processes = 1 if scheduler else max(min(processes or available_cores(), len(jobs)), 1)
    threads = settings.options.threads or (1 if scheduler else max(available_cores() // processes, 1))
    settings = replace(settings, options=replace(settings.options, threads=threads))
    if scheduler:
        yield from run_on_cluster(jobs, settings, scheduler, fail_fast)
    elif jobs and settings.options.paths():
        from demosaic.develop.calibration import shared_masters

        with shared_masters(settings.options) as options:
            yield from run_locally(jobs, replace(settings, options=options), processes, fail_fast)
    else:
        yield from run_locally(jobs, settings, processes, fail_fast)
