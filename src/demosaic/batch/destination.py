"""The destination of one job of a batch."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import BinaryIO

from demosaic.batch.jobs import Job, Settings
from demosaic.batch.resume import needs_making
from demosaic.conversion.checksums import input_checksums
from demosaic.conversion.destinations import Destination, Target
from demosaic.conversion.guard import KeptError
from demosaic.engine.picture import Picture
from demosaic.read.streams import PartialFrameError
from demosaic.write.formats import format_named


class BatchOutput(Destination):
    """It is stamped in every format, and skips what is up to date. `alive` is called during long waits."""

    def __init__(self, job: Job, settings: Settings, alive: Callable[[], None]) -> None:
        super().__init__(job.output, format_named(settings.format_name), settings.options, settings.digest, job.file)
        self.batch_settings, self.alive = settings, alive

    def see_input(self, stream: BinaryIO) -> None:
        # The other workers keep the cores busy, so a thread would gain nothing.
        checksums = input_checksums(stream, self.options, self.alive)
        self.checksums = lambda: checksums

    def clear(self, path: str) -> Target | None:
        self.alive()
        verdict = needs_making(Job(self.input_name, path), self.batch_settings, self.checksums)
        if isinstance(verdict, KeptError):
            return Target(path, verdict)
        # A job that is tried again after its worker was lost may find its own output, which nobody has reported yet.
        return Target(path) if verdict or path == self.name else None

    def write(self, target: Target, pictures: Iterable[Picture], count: int | None, family: str) -> None:
        try:
            super().write(target, pictures, count, family)
        except PartialFrameError:
            # Dated before its input, the incomplete output is not skipped, so the next run tells of the loss again.
            with suppress(OSError):
                os.utime(target.path, (time.time(), os.stat(self.input_name).st_mtime - 2))
            raise
