"""The steps that bring a frame's black level to 0 and its white level to 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Site, field

DTYPES: dict[str, np.dtype] = {"8": np.dtype(np.uint8), "16": np.dtype(np.uint16), "float": np.dtype(np.float32)}


def full_scale(dtype: np.dtype) -> float:
    return 1.0 if dtype.kind == "f" else float(np.iinfo(dtype).max)


@dataclass(frozen=True)
class Levels(Step):
    """The step for a black level that repeats within a cell. `black` starts at the cell's corner."""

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
    """The step for a black level that repeats out of step with the pattern, or has `lines` added by row and column."""

    name = "levels"
    holds_arrays = True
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


def levels_for(frame: Frame, pattern: Pattern, black: NDArray, white: float) -> Levels | VaryingLevels:
    lines = frame.camera.black_lines if frame.camera else None
    if lines or any(period % length for period, length in zip(pattern.period, black.shape, strict=True)):
        return VaryingLevels(black, lines, white)
    down, right = pattern.origin
    return Levels(tuple(map(tuple, np.roll(black, (-down, -right), (0, 1)).tolist())), white)
