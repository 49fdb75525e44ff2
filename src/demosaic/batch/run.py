"""Runs a whole batch: skips finished jobs, converts the rest, and leaves the output folder clean."""

import os
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from demosaic.batch.cluster import run_on_cluster
from demosaic.batch.discover import frame_count
from demosaic.batch.jobs import FAILED, SKIPPED, Job, Result, Settings, failure_text
from demosaic.batch.pool import run_locally
from demosaic.conversion.checksums import checksum_of_file, checksum_of_samples, checksum_of_settings
from demosaic.conversion.inputs import files_named_by, opened
from demosaic.conversion.overwriting import Guard
from demosaic.conversion.provenance import Existing, ProvenanceTag
from demosaic.core.errors import DemosaicError, OutputError, reason_of
from demosaic.engine.tiles import available_cores
from demosaic.options import Options
from demosaic.write.destination import sweep
from demosaic.write.formats import Format

_MOST_READING_THREADS = 4


def settings_for(
    options: Options, output_format: Format, overwrite: bool, timeout: float, jobs: Sequence[Job] = ()
) -> Settings:
    stems = {os.path.splitext(os.path.basename(job.output))[0] for job in jobs}
    inputs = [*(job.file for job in jobs), *files_named_by(options)]
    guarded = tuple(name for name in inputs if os.path.basename(name).rpartition("-")[0] in stems)
    return Settings(options, output_format.name, overwrite, timeout, checksum_of_settings(options), guarded)


def _checksum_of_only_frame(job: Job, options: Options) -> int:
    with opened(job.file, options) as source:
        return checksum_of_samples(next(source.frames(0)).samples) if source.count == 1 else 0


def _settled(job: Job, settings: Settings, decodes: bool) -> Result | None:
    """Returns the result of a job whose output is up to date or must be kept, or None if the job needs a worker."""
    destination = settings.destination_of(job)
    if not os.path.isfile(job.input):
        return None
    try:
        earlier = Existing(job.output).tag if os.path.isfile(job.output) else None
        tag = ProvenanceTag(destination.settings_with_sidecars(job.file), *checksum_of_file(job.file))
        if earlier and earlier.input_bytes != tag.input_bytes:
            of_samples = _checksum_of_only_frame(job, settings.options) if decodes else earlier.of_samples
            tag = tag._replace(of_samples=of_samples)
        guard = Guard(destination.inputs, settings.overwrite, tag, job.file, keeps_others=True)
        if destination.is_up_to_date(job.output, guard):
            return Result(job, SKIPPED)
        guard.check(job.output, may_be_equal=not (destination.tags_inside or earlier))
    except OutputError as error:
        # The frames of a sequence get numbered names, so a file with the plain name is not in their way.
        if destination.format.sequence != "numbered" or frame_count(job, settings.options) == 1:
            return Result(job, FAILED, error=failure_text(job, error))
    except (OSError, DemosaicError):  # The worker will meet the same error and report it.
        pass
    return None


def split_settled(jobs: Sequence[Job], settings: Settings, decodes: bool = False) -> tuple[list[Result], list[Job]]:
    """Returns the results that are known without converting anything, and the remaining jobs.

    Only the samples can show whether a changed input is still the same photograph. They are decoded here if `decodes`
    is true, and otherwise by the workers.
    """
    existing = [job for job in jobs if os.path.lexists(job.output)]
    with ThreadPoolExecutor(min(available_cores(), _MOST_READING_THREADS)) as pool:
        try:
            settled = dict(zip(existing, pool.map(lambda job: _settled(job, settings, decodes), existing), strict=True))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return [result for result in settled.values() if result], [job for job in jobs if not settled.get(job)]


def _sweep_outputs(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(job.output) for job in jobs}:
        sweep(folder)


@contextmanager
def output_folder(folder: str, jobs: Sequence[Job]) -> Iterator[None]:
    """Creates the folder. Before and after the block, removes the partial files that killed workers left behind."""
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make this folder: {reason_of(error)}", folder) from None
    _sweep_outputs(jobs)
    try:
        yield
    finally:
        _sweep_outputs(jobs)


def _with_threads(settings: Settings, threads: int) -> Settings:
    """Returns the settings with this many threads, unless the user has chosen a number."""
    return replace(settings, options=replace(settings.options, threads=settings.options.threads or threads))


def _sharing_cores(jobs: Sequence[Job], settings: Settings, processes: int) -> list[tuple[Job, Settings]]:
    """Gives each job its share of the cores. The last jobs also get the share of the workers that finish first."""
    share = max(available_cores() // processes, 1)
    usual, last = _with_threads(settings, share), _with_threads(settings, min(2 * share, available_cores()))
    return [(job, usual if index < len(jobs) - processes // 2 else last) for index, job in enumerate(jobs)]


def run(
    jobs: Sequence[Job], settings: Settings, processes: int | None, scheduler: str | None, fail_fast: bool
) -> Generator[Result, None, None]:
    """Runs the jobs locally or on a cluster, and yields their results.

    For a local run, calibration frames are combined here, once.
    """
    processes = max(min(processes or available_cores(), len(jobs)), 1)
    if scheduler:
        yield from run_on_cluster(jobs, _with_threads(settings, 1), scheduler, fail_fast)
    elif jobs and settings.options.paths():
        from demosaic.resolve.calibration import shared_masters

        with shared_masters(settings.options) as options:
            shared = replace(settings, options=options)
            yield from run_locally(_sharing_cores(jobs, shared, processes), processes, fail_fast)
    else:
        yield from run_locally(_sharing_cores(jobs, settings, processes), processes, fail_fast)
