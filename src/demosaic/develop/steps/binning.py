"""Keeps one pixel of each block, after a method that gives a whole block one colour."""

from dataclasses import dataclass

from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.plan import Draft
from demosaic.engine.step import ArrayStep, Step


@dataclass(frozen=True)
class Binning(ArrayStep):
    """The first block starts at `top` and `left`, and is the pixel at the origin of the result."""

    name = "binning"
    factor: int
    top: int
    left: int

    def area(self, area: Region) -> Region:
        return Region(0, 0, area.height // self.factor, area.width // self.factor)

    def source_region(self, region: Region) -> Region:
        return Region(*(length * self.factor for length in region)).moved(self.top, self.left)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        return pixels[:: self.factor, :: self.factor]


def plan(draft: Draft) -> Step | None:
    factor = draft.choice.method.binning
    return Binning(factor, draft.area.top, draft.area.left) if factor > 1 else None
