"""Prints a batch's progress: paths or JSON on standard output, and problems and a summary on standard error."""

import json
import os
import sys
from collections import Counter
from collections.abc import Sequence

from demosaic.batch.jobs import DONE, FAILED, PLANNED, SKIPPED, Job, Result
from demosaic.cli.messages import around_bar, complain
from demosaic.core.errors import log
from demosaic.core.text import counted, printable


def _as_json(result: Result) -> str:
    return json.dumps(
        {
            "input": result.job.input,
            "output": next(iter(result.outputs), result.job.output or None),
            "outputs": result.outputs,
            "status": result.status,
            "method": result.method,
            "weights": result.weights,
            "size": result.size,
            "seconds": round(result.seconds, 3),
            "error": result.error,
            "warnings": result.warnings,
        }
    )


class Report:
    def __init__(self, as_json: bool, nul_separated: bool) -> None:
        self.as_json, self.ending = as_json, b"\0" if nul_separated and not as_json else b"\n"
        self.counts: Counter[str] = Counter()
        self._stale: set[Job] = set()
        self._redone = 0

    def add(self, result: Result) -> None:
        self.counts[result.status] += 1
        self._redone += result.status in (DONE, PLANNED) and result.job in self._stale
        for warning in result.warnings:
            log.warning("%s", warning)
        if result.error:
            complain(result.error)
        elif result.status == DONE:
            log.debug("%s: method %s, %.2f s", printable(result.job.input), result.method, result.seconds)
            log.debug("steps: %s; engine: %s", ", ".join(result.steps), result.engine)
        # The next program in a pipeline would take a path that starts with a dash for an option.
        paths = [os.path.join(os.curdir, path) if path.startswith("-") else path for path in result.outputs]
        with around_bar():
            for line in [_as_json(result)] if self.as_json else paths:
                sys.stdout.buffer.write(os.fsencode(printable(line) if sys.stdout.isatty() else line) + self.ending)
            sys.stdout.buffer.flush()

    def note_stale(self, to_do: Sequence[Job], overwrite: bool) -> None:
        self._stale = {job for job in to_do if not overwrite and os.path.exists(job.output)}

    def summarise(self, total: int, passed_over: int) -> int:
        """Logs the summary of the batch, and returns the exit status."""
        counts = self.counts
        parts = [f"{counts[PLANNED]} to do" if counts[PLANNED] else f"{counts[DONE]} done"]
        parts += [f"{counts[SKIPPED]} skipped", f"{counts[FAILED]} failed"]
        if not_started := total - counts.total():
            parts.append(f"{not_started} not started")
        if passed_over:
            parts.append(f"{counted(passed_over, 'other file')} passed over")
        if self._redone:
            cause = "made from an older input, with other settings or by an earlier version"
            log.info("%s out of date: %s", counted(self._redone, "output"), cause)
        if total == 0:
            log.warning("found nothing to convert; -r looks in subfolders")
        log.info("%s", ", ".join(parts))
        return 1 if counts[FAILED] else 0
