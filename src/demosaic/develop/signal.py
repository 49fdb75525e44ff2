"""A frame part of the way through the pipeline: the steps so far, and what they have made of its samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.engine.backends import NUMPY
from demosaic.engine.scheduler import FLOAT, Pipeline, Run
from demosaic.engine.step import MOSAIC, Step
from demosaic.options import AUTO
from demosaic.planes.inputs import FieldFunction

CELLS_DOWN, CELLS_ACROSS = 128, 1000


@dataclass(frozen=True)
class Signal:
    """Each stage takes a signal and returns the next. No pixel is touched unless a stage reads some to measure them.

    `black` and `white` are the levels of the frame's samples. `pattern` and the repeating `black` start at their
    corner. `samples` gives them with none that is NaN or infinite.
    """

    frame: Frame
    pattern: Pattern
    black: NDArray
    white: float
    samples: Callable[[], NDArray]
    engine: str
    threads: int
    steps: tuple[Step, ...] = ()
    # The steps without those that only repair faults, which are slow and leave a frame's colours as they are.
    measured_steps: tuple[Step, ...] = ()

    # Whether all that has been done, repairs aside, is to bring black to 0 and white to 1.
    is_only_levelled: bool = False
    # The white balance that has been applied, for each filter and for red, green and blue, which differs if filters
    # mix those. If it is temporary, the colour matrix is to undo it.
    balance: tuple[float, ...] | None = None
    color_gains: tuple[float, ...] = (1.0, 1.0, 1.0)
    balance_is_temporary: bool = False
    # The gains against lens shading that have been applied. Noise grows with them.
    shading: tuple[FieldFunction, ...] = ()
    # Whether values may lie beyond the sensor's own range, and whether saturated samples have left their one level.
    is_widened: bool = False
    saturation_has_moved: bool = False
    highlights_are_rebuilt: bool = False
    aberration_is_corrected: bool = False
    distortion_is_corrected: bool = False
    is_denoised: bool = False
    # How many samples a side make one pixel, and the sample at which pixel (0, 0) starts.
    binning: int = 1
    binning_origin: tuple[int, int] = (0, 0)

    def then(self, *steps: Step, **facts: Any) -> "Signal":
        """The signal after these steps, with the facts that they change."""
        facts = {"is_only_levelled": self.is_only_levelled and not steps, **facts}
        return replace(self, steps=self.steps + steps, measured_steps=self.measured_steps + steps, **facts)

    def repaired_by(self, *steps: Step) -> "Signal":
        """As `then`, for steps that measurements can do without."""
        return replace(self, steps=self.steps + steps)

    @property
    def gains(self) -> tuple[float, ...]:
        return self.balance or (1.0,) * (len(self.pattern.filters) if self.is_mosaic else 3)

    @property
    def span(self) -> float:
        """From black to white, in the samples' units."""
        return self.white - float(self.black.mean())

    @property
    def is_float(self) -> bool:
        return self.frame.samples.dtype.kind == "f"

    @property
    def is_mosaic(self) -> bool:
        return next((step.channels for step in reversed(self.steps) if step.channels), MOSAIC) == MOSAIC

    @property
    def area(self) -> Region:
        """The part of the last step's result that is the picture."""
        return reduce(lambda area, step: step.area(area), self.steps, self.frame.area)

    @property
    def orientation(self) -> Orientation:
        return reduce(lambda turn, step: step.orientation(turn), self.steps, self.frame.orientation)

    def reader(self, pixels: float = 0) -> Callable[[Region], NDArray]:
        """A function that gives a region of the signal as height x width x channels.

        It is float32, and padded where the region overhangs. `pixels` is how many will be read, if they are many.
        """
        engine = AUTO if pixels and self.engine != NUMPY else NUMPY
        pipeline = Pipeline(self.measured_steps, self.pattern, (self.frame.samples.dtype, FLOAT), engine, pixels)
        render, run = pipeline.prepared(), Run(self.samples())

        def read(region: Region) -> NDArray:
            made = np.empty((region.height, region.width, pipeline.channels), FLOAT)
            render(run, region, made)
            return made

        return read

    def survey(self) -> NDArray:
        """N x 3: the colours of cells spread over the frame. The signal must be a mosaic."""
        cells = self.survey_of_filters()
        # Where filters mix colours, their own brightness stands in for that of each.
        return cells if self.pattern.is_rgb else cells.max(axis=1, keepdims=True).repeat(3, axis=1)

    def survey_of_filters(self) -> NDArray:
        """N x filters: the mean sample under each, in cells spread over the frame."""
        area, (down, across) = self.frame.area, self.pattern.period
        cells, read = area.width // across, self.reader()
        colors, filters = [], np.arange(len(self.pattern.filters))
        for top in np.unique(np.linspace(area.top, area.bottom - down, CELLS_DOWN).astype(int)).tolist():
            band = read(Region(top, area.left, down, cells * across)).reshape(down, cells, across)
            member = self.pattern.shifted(top, area.left).filter_indices[..., None] == filters
            means = member / member.sum(axis=(0, 1))
            colors.append(np.einsum("ycx,yxk->ck", band[:, :: -(-cells // CELLS_ACROSS)], means))
        return np.concatenate(colors)
