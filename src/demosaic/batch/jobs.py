"""One file's work, and what became of it."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from demosaic.conversion.stamp import SettingsDigest
from demosaic.core.errors import DemosaicError
from demosaic.options import Options

if TYPE_CHECKING:
    from demosaic.conversion.convert import Outcome

DONE, SKIPPED, FAILED, PLANNED = "done", "skipped", "failed", "planned"


@dataclass(frozen=True, slots=True)
class Job:
    input: str
    output: str

    @property
    def file(self) -> str:
        """The input's name for opening it. In a list of paths, "-" is a file like any other."""
        return os.path.join(os.curdir, "-") if self.input == "-" else self.input


@dataclass(frozen=True)
class Settings:
    """What all the jobs of a batch share.

    `digest` stands for the options in a version-2 stamp, and `checksum_v1` in a version-1 stamp. `timeout` is seconds
    without progress, and `folder` is what relative paths start from.
    """

    options: Options
    format_name: str
    overwrite: bool
    timeout: float
    digest: SettingsDigest
    checksum_v1: str | None
    folder: str = field(default_factory=os.getcwd)

    @cached_property
    def checksums_v2(self) -> frozenset[str]:
        return self.digest.for_any_family()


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
    steps: list[str] = field(default_factory=list)
    engine: str | None = None

    def take_facts(self, outcome: "Outcome") -> None:
        self.method, self.size = str(outcome.plan.choice), (outcome.width, outcome.height)
        self.steps, self.engine = [step.describe() for step in outcome.plan.steps], str(outcome.plan.backend)


def failure_text(job: Job, error: DemosaicError) -> str:
    """The error, with the input's name in front also where it is about the output."""
    return str(error) if error.subject == job.input else str(DemosaicError(str(error), job.input))
