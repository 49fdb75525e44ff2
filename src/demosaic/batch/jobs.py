"""One file's work, and what became of it."""

import os
from dataclasses import dataclass, field

from demosaic.conversion.stamp import stamp_for, stamp_in
from demosaic.options import Options
from demosaic.read.streams import fingerprint

DONE, SKIPPED, FAILED, PLANNED = "done", "skipped", "failed", "planned"


@dataclass(frozen=True, slots=True)
class Job:
    input: str
    output: str


@dataclass(frozen=True)
class Settings:
    """`folder` is what relative paths start from; `timeout` is seconds without progress."""

    options: Options
    format_name: str
    overwrite: bool
    timeout: float
    folder: str = field(default_factory=os.getcwd)


@dataclass
class Result:
    job: Job
    status: str
    outputs: list[str] = field(default_factory=list)
    method: str | None = None
    size: tuple[int, int] | None = None
    seconds: float = 0.0
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


def is_current(job: Job, settings: Settings) -> bool:
    """Whether the output is there, no older than its input, and made from it with these settings."""
    try:
        if settings.overwrite or os.stat(job.output).st_mtime < os.stat(job.input).st_mtime:
            return False
        if not (os.path.isfile(job.input) and os.path.isfile(job.output)):
            return False
        with open(job.input, "rb") as stream:
            return stamp_in(job.output) == stamp_for(settings.options, fingerprint(stream))
    except (OSError, ValueError):
        return False
