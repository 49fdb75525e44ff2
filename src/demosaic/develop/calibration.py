"""The step that calibrates a frame: (light - dark) / normalised(flat - bias)."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

from demosaic.core.pattern import Pattern
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Site, field, maximum, minimum, select, total
from demosaic.planes.inputs import FieldFunction

# Where a flat has less than this share of its mean, it is too dark to divide by, and the sample is left as it is.
DEAD = 0.05
# With white at 1, a site is hot if its dark is above HOT, and a sample above NEARLY_WHITE may have saturated.
HOT, NEARLY_WHITE = 0.1, 0.9


@dataclass(frozen=True, eq=False)
class Dark:
    """A master dark.

    `scale` converts it to the input's units, and `levels` then sets white to 1, unless `scale` did.
    """

    samples: FieldFunction
    scale: float
    levels: Step | None

    def values(self, pattern: Pattern) -> Grid:
        dark = field(self.samples, pattern).each(lambda plane: plane * Argument(self.scale))
        return self.levels.apply(dark) if self.levels else dark


@dataclass(frozen=True, eq=False)
class Flat:
    """A master flat. `light` is the flat without its bias, and `means` are its means for each colour."""

    light: FieldFunction
    means: tuple[float, ...]

    def apply(self, mosaic: Grid) -> Grid:
        light = field(self.light, mosaic.pattern)

        def evened(site: Site) -> Plane:
            share = light[site] * Argument(1 / self.means[mosaic.filter_at(site)])
            return mosaic[site] / select(share > DEAD, share, 1)

        return mosaic.by_site(evened)


@dataclass(frozen=True)
class Calibration(Step):
    """The step that subtracts the dark and divides by the flat.

    With `keeps_saturated`, a saturated sample is not lowered, so that clipped highlights stay white. A hot pixel that
    saturated has lost its light, and with `fills_hot_sites` it takes that of its neighbours.
    """

    name = "calibration"
    holds_arrays = True
    dark: Dark | None
    flat: Flat | None
    counts: dict[str, int]
    fills_hot_sites: bool
    keeps_saturated: bool = False

    def apply(self, mosaic: Grid) -> Grid:
        dark = self.dark.values(mosaic.pattern) if self.dark else None
        calibrated = mosaic - dark if dark else mosaic
        calibrated = kept = self.flat.apply(calibrated) if self.flat else calibrated
        if self.keeps_saturated:
            kept = calibrated.each(lambda new, old: select(old > 1 - 1e-6, maximum(new, old), new), mosaic)
        if not (dark and self.fills_hot_sites):
            return kept

        def filled(site: Site) -> Plane:
            down, across = mosaic.period
            beside = kept.around(site, ((-down, 0), (down, 0), (0, -across), (0, across)))
            median = (total(beside) - reduce(maximum, beside) - reduce(minimum, beside)) * 0.5
            is_lost = (dark[site] > HOT) & (mosaic[site] > NEARLY_WHITE)
            return select(is_lost, maximum(calibrated[site], median), kept[site])

        return mosaic.by_site(filled)

    def describe(self) -> str:
        return f"calibration ({', '.join(self.counts)})"

    @property
    def facts(self) -> dict[str, Any]:
        return {f"{role}_frames": count for role, count in self.counts.items()}
