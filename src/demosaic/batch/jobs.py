"""The records of a batch: a job for each file, the shared settings, and each job's result."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from demosaic.conversion.destination import Destination
from demosaic.core.errors import DemosaicError
from demosaic.options import Options
from demosaic.write.formats import format_named

if TYPE_CHECKING:
    from demosaic.conversion.convert import Outcome

DONE, SKIPPED, FAILED, PLANNED = "done", "skipped", "failed", "planned"


@dataclass(frozen=True, slots=True)
class Job:
    input: str
    output: str

    @property
    def file(self) -> str:
        """The name by which to open the input. In a list of paths, "-" is a file and not standard input."""
        return os.path.join(os.curdir, "-") if self.input == "-" else self.input


@dataclass(frozen=True)
class Settings:
    """The settings that all jobs of a batch share.

    `checksum` is the checksum of the options, as stored in a provenance tag. `guarded` lists the inputs that the
    numbered frames of another input could overwrite. `timeout` is in seconds without progress. Relative paths start
    from `folder`.
    """

    options: Options
    format_name: str
    overwrite: bool
    timeout: float
    checksum: int
    guarded: tuple[str, ...] = ()
    folder: str = field(default_factory=os.getcwd)

    def destination_of(self, job: Job) -> Destination:
        output_format, inputs = format_named(self.format_name), (job.file, *self.guarded)
        return Destination(
            job.output, output_format, self.options, self.checksum, inputs, self.overwrite, is_in_a_batch=True
        )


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
    weights: dict[str, str] = field(default_factory=dict)

    def take_facts(self, outcome: "Outcome") -> None:
        self.method, self.size = outcome.plan.method_name, (outcome.width, outcome.height)
        self.steps, self.engine = [step.describe() for step in outcome.plan.steps], str(outcome.plan.backend)
        self.weights = outcome.plan.weights


def failure_text(job: Job, error: DemosaicError) -> str:
    """Returns the error's message, starting with the input's name even if the error is about the output."""
    return str(error) if error.subject == job.input else str(DemosaicError(str(error), job.input))
