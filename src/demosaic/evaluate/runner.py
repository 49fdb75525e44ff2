"""Runs every candidate on every test case, in parallel, and scores the results."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import DemosaicError, InputError, about
from demosaic.develop.levels import full_scale
from demosaic.engine import tiles as engine
from demosaic.evaluate.figures.crops import LARGEST_NAMED_SIDE, ZoomedCrop, cut, near_the_best, regions_of_disagreement
from demosaic.evaluate.figures.panels import Locator
from demosaic.evaluate.inputs.references import ReferenceImage
from demosaic.evaluate.inputs.sensor import SimulatedSensor
from demosaic.evaluate.scoring.candidates import BOUND, Candidate
from demosaic.evaluate.scoring.metrics import Score, scored_region
from demosaic.evaluate.scoring.protocol import TestCase
from demosaic.evaluate.scoring.results import CPSNR, SECONDS, Comparison, Failure, Scores


@dataclass
class CaseResult:
    """The outcome for one picture at one noise level.

    `scores` is keyed by candidate and then by column, and omits candidates that failed.
    """

    reference: ReferenceImage
    noise: float
    scores: dict[str, Scores] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)
    crops: list[ZoomedCrop] = field(default_factory=list)
    locator: Locator | None = None

    def fail(self, method: str | None, error: DemosaicError) -> None:
        """Records why a candidate cannot be scored. With `method` None, the failure concerns the whole picture."""
        cause = error.cause if error.subject in (None, self.reference.path) else str(error)
        self.failures.append(Failure(self.reference, self.noise, method, cause))


@contextmanager
def _torch_on_one_thread() -> Iterator[None]:
    """Keeps PyTorch's work on the calling thread, whose CPU clock would miss the work of any others."""
    torch = sys.modules["torch"]
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@dataclass
class Runner:
    """The runner of a comparison. It calls `keep(case, candidate, result)` on the thread that made each result."""

    comparison: Comparison
    keep: Callable[[TestCase, Candidate, NDArray], None]
    with_crops: bool = False
    _case_count: int = field(default=0, init=False)

    def _attempt(self, case: TestCase, candidate: Candidate) -> tuple[Scores, NDArray]:
        protocol, started = self.comparison.protocol, time.thread_time()
        result = candidate.result(case)
        seconds = time.thread_time() - started if candidate.timed else math.nan
        if not np.isfinite(result).all():
            raise InputError("its result holds NaN or infinity")
        score = Score(case.truth, result, protocol.border, full_scale(case.truth.dtype), protocol.crop)
        return {column.key: column.measure(score, seconds) for column in [*self.comparison.recorded, SECONDS]}, result

    def _add_crops(self, scored: CaseResult, pixels: NDArray, results: dict[str, NDArray]) -> None:
        protocol, candidates = self.comparison.protocol, self.comparison.candidates
        area = scored_region(pixels, protocol.border, protocol.crop)
        results = {each.name: results[each.name] for each in candidates if each.name in results}
        if protocol.crop and max(area.height, area.width) <= LARGEST_NAMED_SIDE:
            regions = [area]
        else:
            rivals = [each.name for each in candidates if each.name in results and each.kind != BOUND] or list(results)
            good = near_the_best({name: scored.scores[name][CPSNR.key] for name in rivals})
            regions = regions_of_disagreement(pixels, {name: results[name] for name in good}, area)
        scored.crops, scored.locator = [cut(pixels, results, region) for region in regions], Locator(pixels)

    def _test_case(self, reference: ReferenceImage, sensor: SimulatedSensor) -> TestCase:
        with about(reference.path):
            pixels = reference.read()
            scored_region(pixels, self.comparison.protocol.border, self.comparison.protocol.crop)
            return TestCase(reference, pixels, sensor, sensor.record(pixels), self._case_count)

    def _score_picture(self, reference: ReferenceImage, sensor: SimulatedSensor, threads: int) -> CaseResult:
        scored, results = CaseResult(reference, sensor.noise), {}
        try:
            case = self._test_case(reference, sensor)
        except DemosaicError as error:
            scored.fail(None, error)
            return scored

        def attempt(candidate: Candidate) -> None:
            try:
                with about(reference.path):
                    scored.scores[candidate.name], result = self._attempt(case, candidate)
                    if self.with_crops:
                        results[candidate.name] = result
                    self.keep(case, candidate, result)
            except DemosaicError as error:
                # If the candidate has scores, the method worked and only the writing of a file failed.
                scored.fail(None if candidate.name in scored.scores else candidate.name, error)

        list(engine.ordered_map(attempt, self.comparison.candidates, threads))
        if results:
            self._add_crops(scored, case.truth, results)
        return scored

    def _warm_up(self, reference: ReferenceImage, sensor: SimulatedSensor) -> None:
        """Runs each method once without timing it, so that its first timing excludes importing and compiling."""
        with suppress(DemosaicError):
            case = self._test_case(reference, sensor)
            for candidate in self.comparison.candidates:
                if candidate.timed:
                    with suppress(DemosaicError):
                        candidate.result(case)

    def run(self, references: Sequence[ReferenceImage], threads: int | None = None) -> Iterator[CaseResult]:
        """Scores each picture at each noise level, adds the scores to the comparison, and yields them in order."""
        jobs = [(reference, sensor) for reference in references for sensor in self.comparison.protocol.sensors()]
        self._case_count, threads = len(jobs), threads or engine.available_cores()
        at_a_time = max(min(threads, len(jobs)), 1)
        threads_each, shows_time = threads // at_a_time, self.with_crops or SECONDS in self.comparison.columns
        with _torch_on_one_thread() if shows_time and sys.modules.get("torch") else nullcontext():
            if jobs and shows_time:
                self._warm_up(*jobs[0])
            for scored in engine.ordered_map(lambda job: self._score_picture(*job, threads_each), jobs, at_a_time):
                if scored.scores:
                    self.comparison.scores[scored.reference, scored.noise] = scored.scores
                self.comparison.failures += scored.failures
                yield scored
