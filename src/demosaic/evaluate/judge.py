"""Runs the contenders over the pictures and scores what they return."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import DemosaicError, InputError, about
from demosaic.develop.levels import full_scale
from demosaic.engine import tiles as engine
from demosaic.evaluate.columns import CPSNR, SECONDS
from demosaic.evaluate.contenders import BOUND, Contender
from demosaic.evaluate.crops import LARGEST_NAMED_SIDE, Crop, cut, good_ones, telling_regions
from demosaic.evaluate.figures import Locator
from demosaic.evaluate.metrics import Score, scored_region
from demosaic.evaluate.results import Comparison, Failure, Figures
from demosaic.evaluate.sensor import Sensor
from demosaic.evaluate.trial import Trial
from demosaic.evaluate.truths import Truth
from demosaic.read.truth import read_rgb


@dataclass
class Scored:
    """One picture at one level of noise. `figures` is by contender and then by column, and lacks one that failed."""

    truth: Truth
    noise: float
    figures: dict[str, Figures] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)
    crops: list[Crop] = field(default_factory=list)
    locator: Locator | None = None

    def fail(self, method: str | None, error: DemosaicError) -> None:
        """Note why a contender, or with None the whole picture, cannot be scored."""
        cause = error.cause if error.subject in (None, self.truth.path) else str(error)
        self.failures.append(Failure(self.truth, self.noise, method, cause))


@dataclass
class Judge:
    """`keep(trial, contender, result)` sees each result that is scored, on the thread that made it."""

    comparison: Comparison
    keep: Callable[[Trial, Contender, NDArray], None]
    with_crops: bool = False
    _trials: int = field(default=0, init=False)

    def _attempt(self, trial: Trial, contender: Contender) -> tuple[Figures, NDArray]:
        protocol, started = self.comparison.protocol, time.thread_time()
        result = contender.result(trial)
        seconds = time.thread_time() - started if contender.timed else math.nan
        if not np.isfinite(result).all():
            raise InputError("its result holds NaN or infinity")
        score = Score(trial.pixels, result, protocol.border, full_scale(trial.pixels.dtype), protocol.crop)
        return {column.key: column.measure(score, seconds) for column in [*self.comparison.recorded, SECONDS]}, result

    def _add_crops(self, scored: Scored, pixels: NDArray, results: dict[str, NDArray]) -> None:
        protocol, contenders = self.comparison.protocol, self.comparison.contenders
        area = scored_region(pixels, protocol.border, protocol.crop)
        results = {each.name: results[each.name] for each in contenders if each.name in results}
        if protocol.crop and max(area.height, area.width) <= LARGEST_NAMED_SIDE:
            regions = [area]
        else:
            rivals = [each.name for each in contenders if each.name in results and each.kind != BOUND] or list(results)
            good = good_ones({name: scored.figures[name][CPSNR.key] for name in rivals})
            regions = telling_regions(pixels, {name: results[name] for name in good}, area)
        scored.crops, scored.locator = [cut(pixels, results, region) for region in regions], Locator(pixels)

    def _trial(self, truth: Truth, sensor: Sensor) -> Trial:
        with about(truth.path):
            pixels = read_rgb(truth.path)
            scored_region(pixels, self.comparison.protocol.border, self.comparison.protocol.crop)
            return Trial(truth, pixels, sensor, sensor.record(pixels), self._trials)

    def _score_picture(self, truth: Truth, sensor: Sensor, threads: int) -> Scored:
        scored, results = Scored(truth, sensor.noise), {}
        try:
            trial = self._trial(truth, sensor)
        except DemosaicError as error:
            scored.fail(None, error)
            return scored

        def attempt(contender: Contender) -> None:
            try:
                with about(truth.path):
                    scored.figures[contender.name], result = self._attempt(trial, contender)
                    if self.with_crops:
                        results[contender.name] = result
                    self.keep(trial, contender, result)
            except DemosaicError as error:
                # With figures, it was only the writing of a file that failed.
                scored.fail(None if contender.name in scored.figures else contender.name, error)

        list(engine.ordered_map(attempt, self.comparison.contenders, threads))
        if results:
            self._add_crops(scored, trial.pixels, results)
        return scored

    def _warm_up(self, truth: Truth, sensor: Sensor) -> None:
        """One run that is not timed, so that no method's first time includes importing or compiling it."""
        with suppress(DemosaicError):
            trial = self._trial(truth, sensor)
            for contender in self.comparison.contenders:
                if contender.timed:
                    with suppress(DemosaicError):
                        contender.result(trial)

    def run(self, truths: Sequence[Truth], threads: int | None = None) -> Iterator[Scored]:
        """Yields each picture at each level of noise, in order, once it is in the comparison."""
        jobs = [(truth, sensor) for truth in truths for sensor in self.comparison.protocol.sensors()]
        self._trials, threads = len(jobs), threads or engine.available_cores()
        at_a_time = max(min(threads, len(jobs)), 1)
        if jobs and (self.with_crops or SECONDS in self.comparison.columns):
            self._warm_up(*jobs[0])
        for scored in engine.ordered_map(lambda job: self._score_picture(*job, threads // at_a_time), jobs, at_a_time):
            if scored.figures:
                self.comparison.figures[scored.truth, scored.noise] = scored.figures
            self.comparison.failures += scored.failures
            yield scored
