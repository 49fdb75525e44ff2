"""A whole batch: skip what is done, run the rest, and leave the output folder clean."""

import os
from collections.abc import Generator, Sequence
from dataclasses import replace

from demosaic.batch.cluster import run_on_cluster
from demosaic.batch.jobs import SKIPPED, Job, Result, Settings, is_current
from demosaic.batch.pool import run_locally
from demosaic.core.errors import OutputError, reason_of
from demosaic.engine.tiles import available_cores
from demosaic.write.destination import sweep


def split_done(jobs: Sequence[Job], settings: Settings) -> tuple[list[Result], list[Job]]:
    skipped, to_do = [], []
    for job in jobs:
        if is_current(job, settings):
            skipped.append(Result(job, SKIPPED))
        else:
            to_do.append(job)
    return skipped, to_do


def make_folder(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make this folder: {reason_of(error)}", folder) from None


def sweep_outputs(jobs: Sequence[Job]) -> None:
    for folder in {os.path.dirname(job.output) for job in jobs}:
        sweep(folder)


def run(
    jobs: Sequence[Job], settings: Settings, processes: int | None, scheduler: str | None, fail_fast: bool
) -> Generator[Result, None, None]:
    """Cores that have no file of their own serve as threads."""
    processes = 1 if scheduler else max(min(processes or available_cores(), len(jobs)), 1)
    threads = settings.options.threads or (1 if scheduler else max(available_cores() // processes, 1))
    settings = replace(settings, options=replace(settings.options, threads=threads))
    if scheduler:
        return run_on_cluster(jobs, settings, scheduler, fail_fast)
    return run_locally(jobs, settings, processes, fail_fast)
