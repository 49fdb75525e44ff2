"""A plan: the list of steps that develops a frame, decided once before any tile is touched."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import ColorSpace
from demosaic.develop.finite import finite
from demosaic.engine.backends import NUMPY, Backend
from demosaic.engine.scheduler import FLOAT, Pipeline, Run
from demosaic.engine.step import MOSAIC, Step
from demosaic.methods.method import Choice
from demosaic.options import AUTO, Options

Wanted = TypeVar("Wanted", bound=Step)
CELLS_DOWN, CELLS_ACROSS = 128, 1000


@dataclass
class Plan:
    """A plan serves every frame of the same size, type and pattern. `frames` is how many are expected.

    `black` and `white` are the levels of the samples, and `output_white` is what white becomes in `dtype`. `space` is
    None for a bare mosaic that is only interpolated. `pattern` and the repeating `black` start at the samples' corner.
    """

    choice: Choice
    pattern: Pattern
    sample_type: np.dtype
    black: NDArray
    white: float
    dtype: np.dtype
    output_white: float
    space: ColorSpace | None
    stored_area: Region
    stored_orientation: Orientation
    threads: int
    engine: str
    frames: float = 1
    bgr: bool = False
    steps: list[Step] = field(default_factory=list)

    def find(self, kind: type[Wanted]) -> Wanted | None:
        return next((step for step in self.steps if isinstance(step, kind)), None)

    @property
    def area(self) -> Region:
        """The part of the last step's result that is the picture."""
        return reduce(lambda area, step: step.area(area), self.steps, self.stored_area)

    @property
    def orientation(self) -> Orientation:
        return reduce(lambda turn, step: step.orientation(turn), self.steps, self.stored_orientation)

    @property
    def facts(self) -> dict[str, Any]:
        return {name: value for step in self.steps for name, value in step.facts.items()}

    @property
    def locked(self) -> dict[str, Any]:
        """The options that would give other frames what was measured on this one or taken from its file."""
        return {name: value for step in self.steps for name, value in step.locked.items()}

    @cached_property
    def pipeline(self) -> Pipeline:
        method, area = self.choice.method, self.area
        obstacle = f"{method.name} is a plug-in" if method.function else None
        pixels = area.height * area.width * method.binning**2 * self.frames
        return Pipeline(self.steps, self.pattern, (self.sample_type, self.dtype), self.engine, pixels, obstacle)

    @property
    def backend(self) -> Backend:
        """Which engine runs, and why."""
        return self.pipeline.backend


class Draft(Plan):
    """A plan in the making, which each step's `plan` function gets with the steps before it in place.

    With `camera_data`, the result is to stay in the camera's own colours and lose nothing, as for a DNG.
    """

    def __init__(self, plan: Plan, frame: Frame, options: Options, camera_data: bool) -> None:
        super().__init__(**vars(plan))
        self.frame, self.options, self.camera_data = frame, options, camera_data
        self._by_row: dict[str, list[Step]] = {}

    def add(self, row: str, planned: Step | list[Step] | None) -> None:
        self._by_row[row] = [planned] if isinstance(planned, Step) else planned or []
        self.steps += self._by_row[row]

    def withdraw(self, row: str) -> None:
        """Take out what an earlier row added."""
        for step in self._by_row[row]:
            self.steps.remove(step)
        self._by_row[row] = []

    def steps_from(self, row: str) -> list[Step]:
        """What an earlier row of the table of steps added, if anything."""
        return self._by_row[row]

    def steps_up_to(self, row: str) -> list[Step]:
        """What that row and those before it added."""
        rows = list(self._by_row)
        return [step for name in rows[: rows.index(row) + 1] for step in self._by_row[name]]

    @property
    def is_mosaic(self) -> bool:
        """Whether the steps so far leave a mosaic."""
        return next((step.channels for step in reversed(self.steps) if step.channels), MOSAIC) == MOSAIC

    @cached_property
    def _run(self) -> Run:
        return Run(finite(self.frame.samples, self.pattern, quietly=True))

    def reader(self, steps: list[Step] | None = None, pixels: float = 0) -> Callable[[Region], NDArray]:
        """A function that gives a region of what the steps so far make, or `steps`, as height x width x channels.

        It is float32, and padded where the region overhangs. `pixels` is how many will be read, if they are many.
        """
        engine = AUTO if pixels and self.engine != NUMPY else NUMPY
        pipeline = Pipeline(
            self.steps if steps is None else steps, self.pattern, (self.sample_type, FLOAT), engine, pixels
        )
        render, run = pipeline.prepared(), self._run

        def read(region: Region) -> NDArray:
            made = np.empty((region.height, region.width, pipeline.channels), FLOAT)
            render(run, region, made)
            return made

        return read

    def survey(self, steps: list[Step] | None = None) -> NDArray:
        """N x 3: the colours of cells spread over the frame, after steps that leave a mosaic, as for `reader`."""
        area, (down, across) = self.stored_area, self.pattern.period
        cells, read = area.width // across, self.reader(steps)
        colours = []
        for top in np.unique(np.linspace(area.top, area.bottom - down, CELLS_DOWN).astype(int)).tolist():
            band = read(Region(top, area.left, down, cells * across)).reshape(down, cells, across)
            member = self.pattern.shifted(top, area.left).colours[..., None] == np.arange(3)
            means = member / member.sum(axis=(0, 1))
            colours.append(np.einsum("ycx,yxk->ck", band[:, :: -(-cells // CELLS_ACROSS)], means))
        return np.concatenate(colours)
