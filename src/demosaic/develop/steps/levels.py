"""Brings the samples to black at 0 and white at 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.plan import Draft
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Site, field


@dataclass(frozen=True)
class Levels(Step):
    """`black` repeats within a cell, from the cell's corner."""

    name = "levels"
    black: tuple[tuple[float, ...], ...]
    white: float

    def apply(self, mosaic: Grid) -> Grid:
        has_black = any(map(any, self.black))

        def levelled(site: Site) -> Plane:
            black = self.black[site[0] % len(self.black)][site[1] % len(self.black[0])]
            above_black = mosaic[site] - Argument(black) if has_black else mosaic[site]
            return above_black * Argument(1 / (self.white - black))

        return mosaic.by_site(levelled)


@dataclass(frozen=True, eq=False)
class VaryingLevels(Step):
    """For a black that repeats out of step with the pattern, or has `lines` added to it by row and by column."""

    name = "levels"
    black: NDArray
    lines: tuple[NDArray, NDArray] | None
    white: float

    def _repeating_black(self, rows: NDArray, columns: NDArray) -> NDArray:
        return self.black.astype(np.float32)[:, columns % self.black.shape[1]][rows % self.black.shape[0]]

    def whole_black(self, rows: NDArray, columns: NDArray) -> NDArray:
        black = self._repeating_black(rows, columns)
        if self.lines:
            black += self.lines[0][rows, None] + self.lines[1][columns]
        return black

    def apply(self, mosaic: Grid) -> Grid:
        repeating, whole = field(self._repeating_black, mosaic.pattern), field(self.whole_black, mosaic.pattern)
        return mosaic.by_site(lambda site: (mosaic[site] - whole[site]) / (Argument(self.white) - repeating[site]))


def plan(draft: Draft) -> Step:
    lines = draft.frame.camera.black_lines if draft.frame.camera else None
    if lines or any(period % length for period, length in zip(draft.pattern.period, draft.black.shape, strict=True)):
        return VaryingLevels(draft.black, lines, draft.white)
    down, right = draft.pattern.origin
    return Levels(tuple(map(tuple, np.roll(draft.black, (-down, -right), (0, 1)).tolist())), draft.white)
