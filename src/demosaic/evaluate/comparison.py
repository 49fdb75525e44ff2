"""Runs contenders over pictures and keeps their figures."""

import math
import os
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from demosaic.conversion.convert import guard_output
from demosaic.core.errors import DemosaicError, OutputError, about, reason_of
from demosaic.core.frame import Frame
from demosaic.engine import tiles as engine
from demosaic.evaluate.columns import CPSNR, MSE, SECONDS, Column
from demosaic.evaluate.contenders import EXTERNAL, Contender
from demosaic.evaluate.crops import Crop, telling_crops
from demosaic.evaluate.error_map import with_legend
from demosaic.evaluate.metrics import check_border, score
from demosaic.evaluate.sensor import Sensor
from demosaic.evaluate.truths import Truth
from demosaic.read.truth import read_rgb
from demosaic.write import save

Figures = dict[str, float]


@dataclass
class Scored:
    """One picture. `figures` is by contender and then by column, and lacks a contender that failed."""

    truth: Truth
    figures: dict[str, Figures] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    crops: list[Crop] = field(default_factory=list)


@dataclass
class Comparison:
    contenders: list[Contender]
    columns: list[Column]
    sensor: Sensor
    border: int
    error_maps: str | None = None
    crops: bool = False
    rows: dict[str, dict[str, Figures]] = field(default_factory=dict)
    _paths: list[str] = field(default_factory=list, init=False)

    @property
    def protocol(self) -> str:
        return (
            f"Protocol: {self.sensor}; result rounded and clipped to the picture's depth; a border of {self.border} "
            "pixels left out; CPSNR from the squared error over all three channels; the mean is over pictures."
        )

    @property
    def recorded(self) -> list[Column]:
        """The columns asked for, and those that data formats always have."""
        return list(dict.fromkeys([CPSNR, *MSE, *self.columns]))

    def matrix(self, column: Column) -> NDArray:
        """Pictures x contenders, with NaN where there is no figure."""
        return np.array(
            [
                [row.get(each.name, {}).get(column.key, math.nan) for each in self.contenders]
                for row in self.rows.values()
            ]
        )

    def _save_error_map(self, truth: Truth, contender: Contender, pixels: NDArray, result: NDArray) -> None:
        assert self.error_maps is not None
        stem, suffix = os.path.splitext(truth.label)
        # The suffix keeps a.png and a.tif apart.
        name = f"{stem}{'' if suffix == '.png' else suffix}-{re.sub(r'[^-=.0-9A-Za-z]', '_', contender.name)}.png"
        path = os.path.join(self.error_maps, name)
        try:
            os.makedirs(os.path.dirname(path), exist_ok=True)
        except OSError as error:
            raise OutputError(f"cannot make its folder: {reason_of(error)}", path) from None
        guard_output(path, self._paths)
        save(path, with_legend(pixels, result))

    def _judge(self, truth: Truth, contender: Contender, pixels: NDArray, frame: Frame) -> tuple[Figures, NDArray]:
        started = time.thread_time()
        result = contender.result(truth, pixels, frame)
        seconds = math.nan if contender.kind == EXTERNAL else time.thread_time() - started
        if result.dtype.kind == "f":
            result = result.clip(min(pixels.min(), 0), max(pixels.max(), 1))
        scored = score(pixels, result, self.border)
        if self.error_maps:
            self._save_error_map(truth, contender, pixels, result)
        return {column.key: column.measure(scored, seconds) for column in [*self.recorded, SECONDS]}, result

    def _score_picture(self, truth: Truth, threads: int) -> Scored:
        scored, results = Scored(truth), {}
        try:
            with about(truth.path):
                pixels = read_rgb(truth.path)
                check_border(pixels, self.border)
                frame = self.sensor.record(pixels)
        except DemosaicError as error:
            return Scored(truth, problems=[str(error)])

        def attempt(contender: Contender) -> None:
            try:
                with about(truth.path):
                    scored.figures[contender.name], result = self._judge(truth, contender, pixels, frame)
                if self.crops:
                    results[contender.name] = result
            except DemosaicError as error:
                if str(error) not in scored.problems:
                    scored.problems.append(str(error))

        list(engine.ordered_map(attempt, self.contenders, threads))
        if results:
            in_order = {each.name: results[each.name] for each in self.contenders if each.name in results}
            scored.crops = telling_crops(pixels, in_order, self.border)
        return scored

    def _warm_up(self) -> None:
        """So that no method's first time includes its import."""
        pixels = np.zeros((24, 24, 3), np.uint8)
        for contender in self.contenders:
            if contender.kind != EXTERNAL:
                contender.result(Truth("", ""), pixels, self.sensor.record(pixels))

    def run(self, truths: Sequence[Truth], threads: int | None = None) -> Iterator[Scored]:
        threads = threads or engine.available_cores()
        at_a_time = max(min(threads, len(truths)), 1)
        self._paths = [truth.path for truth in truths]
        self._warm_up()
        for scored in engine.ordered_map(
            lambda truth: self._score_picture(truth, threads // at_a_time), truths, at_a_time
        ):
            if scored.figures:
                self.rows[scored.truth.label] = scored.figures
            yield scored
