"""A frame part of the way through the pipeline: the steps so far, and the state in which they leave its samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame, Warp
from demosaic.core.geometry import Geometry, Region
from demosaic.core.pattern import Pattern
from demosaic.develop.bands import read_bands
from demosaic.develop.noise import NO_NOISE, Noise
from demosaic.engine.backends import AUTO, NUMPY, why_not_compiled
from demosaic.engine.program import FLOAT
from demosaic.engine.scheduler import Pipeline, Run
from demosaic.engine.step import MOSAIC, Step

# A survey looks at no more than this many rows and columns of cells.
CELLS_DOWN, CELLS_ACROSS = 128, 1000


class Values(IntEnum):
    """How far a signal's values have departed from the recorded samples. Each state includes those before it."""

    RECORDED = 0  # Apart from repaired faults, they are the sensor's own levels.
    SCALED = 1  # They have been scaled or moved, and saturated samples still lie at the saturation level.
    FILTERED = 2  # They stay in the sensor's range, but saturated samples have left the saturation level.
    UNBOUNDED = 3  # They may lie beyond the sensor's range.


class Gains(NamedTuple):
    """A white balance: the gains of red, green and blue, and those of the filters, which differ if filters mix colours.

    If the gains `are_temporary`, they only serve the method, and the colour matrix undoes them.
    """

    of_colors: tuple[float, ...]
    of_filters: tuple[float, ...]
    are_temporary: bool = False


class Pending(NamedTuple):
    """The lens corrections that are still owed: the file's warps, and whether those must also remove colour fringes."""

    warps: tuple[Warp, ...] = ()
    fringes: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Signal:
    """A frame with the steps that are to be run on it. Each stage takes a signal and returns the next.

    `black` and `white` are the levels of the frame's samples. `pattern` and the repeating `black` start at their
    corner. `samples` returns them without NaN or infinity. No pixel is touched until something reads the signal.
    """

    frame: Frame
    pattern: Pattern
    black: NDArray
    white: float
    samples: Callable[[], NDArray]
    engine: str
    threads: int

    geometry: Geometry
    gains: Gains
    steps: tuple[Step, ...] = ()
    values: Values = Values.RECORDED
    # The level at which each filter saturates, before the gains. None if there is none, or highlights are rebuilt.
    saturation: tuple[float, ...] | None = None
    # The noise before the gains. It is NO_NOISE once it has been removed, or if no stage needs to know it.
    noise: Noise = NO_NOISE
    pending: Pending = Pending()  # noqa: RUF009 - a NamedTuple cannot be changed

    def then(self, *steps: Step, values: Values = Values.UNBOUNDED) -> "Signal":
        """Returns the signal after these steps. `values` is the most that they do to its values."""
        return replace(self, steps=self.steps + steps, values=max(self.values, values))

    @property
    def clipping_levels(self) -> tuple[float, ...] | None:
        """The level at which each filter saturates now, after the gains."""
        return self.saturation and tuple(a * b for a, b in zip(self.saturation, self.gains.of_filters, strict=True))

    @property
    def span(self) -> float:
        """The distance from black to white, in the units of the samples."""
        return self.white - float(self.black.mean())

    @property
    def whole_sensor(self) -> Region:
        """The pixels of the signal's grid that lie wholly on the sensor, whatever is cropped."""
        return self.geometry.within(*self.frame.samples.shape)

    @property
    def is_float(self) -> bool:
        return self.frame.samples.dtype.kind == "f"

    @property
    def is_mosaic(self) -> bool:
        return next((step.channels for step in reversed(self.steps) if step.channels), MOSAIC) == MOSAIC

    def compiles_from(self, least_pixels: int) -> bool:
        """Returns whether a step should make machine code of its own, which repays from this many pixels on."""
        is_small = self.geometry.area.height * self.geometry.area.width < least_pixels
        return not (self.engine == NUMPY or (self.engine == AUTO and is_small) or why_not_compiled())

    def reader(self, pixels: float = 0) -> Callable[[Region], NDArray]:
        """Returns a function that gives a region of the signal as height x width x channels of float32.

        A region that overhangs the frame is padded. `pixels` is how many will be read, if that may repay compiling.
        """
        engine = AUTO if pixels and self.engine != NUMPY else NUMPY
        pipeline = Pipeline(self.steps, self.pattern, (self.frame.samples.dtype, FLOAT), engine, pixels)
        render, run = pipeline.prepared(), Run(self.samples())

        def read(region: Region) -> NDArray:
            made = np.empty((region.height, region.width, pipeline.channels), FLOAT)
            render(run, region, made)
            return made

        return read

    def survey(self) -> NDArray:
        """Returns the colours of N cells from all over the mosaic, as N x 3."""
        cells = self.survey_of_filters()
        # Where filters mix colours, the brightest filter stands in for all three.
        return cells if self.pattern.is_rgb else cells.max(axis=1, keepdims=True).repeat(3, axis=1)

    def survey_of_filters(self) -> NDArray:
        """Returns the mean sample under each filter in N cells from all over the mosaic, as N x filters."""
        area, (down, across) = self.frame.area, self.pattern.period
        cells, filters = area.width // across, np.arange(len(self.pattern.filters))
        tops = np.linspace(0, area.height - down, min(CELLS_DOWN, area.height - down + 1)).astype(int)
        bands = read_bands(self.reader(), area._replace(width=cells * across), tops.tolist(), down)
        # These are bands x sites x cells, and bands x filters x sites.
        sites = np.reshape(bands, (-1, down, cells, across))[:, :, :: -(-cells // CELLS_ACROSS)].swapaxes(2, 3)
        indices = self.pattern.filters_at(
            (area.top + tops[:, None] + np.arange(down)).ravel(), area.left + np.arange(across)
        )
        member = indices.reshape(len(tops), 1, -1) == filters[:, None]
        means = (member / member.sum(axis=2, keepdims=True)) @ sites.reshape(len(tops), down * across, -1)
        # Each filter's means lie together in memory, which makes a maximum over the filters far quicker.
        return means.swapaxes(0, 1).reshape(len(filters), -1).T
