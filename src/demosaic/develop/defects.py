"""Defect correction: finds and replaces hot and dead pixels, on any pattern.

A defect stands out from the ring of samples of its colour around it, by more than noise and detail explain. It also
leaves the adjacent pixels untouched, which light that came through a lens cannot do. That spares stars.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

from demosaic.core.pattern import Pattern
from demosaic.develop.noise import Noise
from demosaic.develop.signal import Signal, Values
from demosaic.engine.step import Step
from demosaic.planes import CORNERS, SIDES, Argument, Grid, Offset, Plane, Site, maximum, mean, minimum, select, total

RING_SAMPLES = 8
# Noise alone spreads the inner samples of a ring by about this many standard deviations. Any more spread is detail.
SPREAD_OF_NOISE = 2.5
# A defect must stand out by this many times the spread that detail causes.
DETAIL_MARGIN = 8
# Good pixels differ by up to this share of their light.
LEAST_SHARE = 0.02
# Even amid detail, a sample stands out if it is this many times as bright as all like it nearby, plus this margin, or
# if it has less than DEAD_SHARE of the light of each.
GLARING_RATIO, GLARING_MARGIN, DEAD_SHARE = 1.5, 0.012, 0.45
# Light on one pixel spills onto the adjacent ones. A spill above CLEAR_SPILL of the pixel's own excess is surely light,
# and one below LEAST_SPILL is surely not.
CLEAR_SPILL, LEAST_SPILL = 0.08, 0.025
# Noise alone seldom looks like a spill of more than this many standard deviations.
SPILL_OF_NOISE = 1.4
# No shadow is darker than black, so a sample that is this many standard deviations below black is a defect.
BELOW_BLACK = 2


@lru_cache(maxsize=256)
def _like_samples(pattern: Pattern) -> tuple[list[Offset], list[Offset]]:
    """Returns the offsets of samples like that at the pattern's corner: the adjacent ones, and a ring beyond."""
    (down, across), colors = pattern.period, pattern.filter_indices
    offsets = ((y, x) for y in range(-down - 1, down + 2) for x in range(-across - 1, across + 2) if y or x)
    like = [(y, x) for y, x in offsets if colors[y % down, x % across] == colors[0, 0]]
    like.sort(key=lambda offset: math.hypot(*offset))
    touching = [offset for offset in like if offset in SIDES + CORNERS]
    return touching, [offset for offset in like if offset not in touching][:RING_SAMPLES]


def _highest_two(planes: list[Plane]) -> tuple[Plane, Plane]:
    first, second = maximum(*planes[:2]), minimum(*planes[:2])
    for plane in planes[2:]:
        first, second = maximum(first, plane), maximum(second, minimum(first, plane))
    return first, second


class _Ring(NamedTuple):
    """The statistics of a ring of samples. `high`, `low` and `usual` ignore both extremes, which may be defects too."""

    highest: Plane
    high: Plane
    low: Plane
    lowest: Plane
    usual: Plane

    @classmethod
    def of(cls, samples: list[Plane]) -> "_Ring":
        highest, high = _highest_two(samples)
        lowest, low = (-plane for plane in _highest_two([-plane for plane in samples]))
        return cls(highest, high, low, lowest, (total(samples) - highest - lowest) * (1 / (len(samples) - 2)))


@dataclass(frozen=True)
class DefectCorrection(Step):
    """The step that replaces defects. `sigma` is the threshold, in standard deviations of the noise."""

    name = "hot pixels"
    noise: Noise
    least_variance: float
    sigma: float

    def _deviation(self, level: Plane, color: int) -> Plane:
        read = max(self.noise.read[color], self.least_variance)
        return (level.clip(0) * Argument(self.noise.shot[color]) + Argument(read)).sqrt()

    def apply(self, mosaic: Grid) -> Grid:
        like = {site: _like_samples(mosaic.pattern.shifted(*site)) for site in mosaic}
        rings = {site: _Ring.of(mosaic.around(site, like[site][1])) for site in mosaic}
        excess = mosaic.by_site(lambda site: mosaic[site] - rings[site].usual)

        deviation = mosaic.by_site(lambda site: self._deviation(rings[site].usual, mosaic.filter_at(site)))
        spread = mosaic.by_site(lambda site: rings[site].high - rings[site].low - deviation[site] * SPREAD_OF_NOISE)

        def corrected(site: Site) -> Plane:
            sample, ring, touching = mosaic[site], rings[site], mosaic.around(site, like[site][0])
            size = abs(excess[site])
            detail = maximum(spread[site], mean(spread.around(site, SIDES))).clip(0)
            threshold = deviation[site] * Argument(self.sigma)
            above_noise = size - threshold
            glaring = sample > reduce(maximum, touching, ring.highest) * GLARING_RATIO + GLARING_MARGIN
            darkest = reduce(minimum, touching, ring.lowest)
            dead = sample < minimum(darkest, darkest * DEAD_SHARE) - threshold
            clear = (above_noise > detail * DETAIL_MARGIN) & (size > abs(ring.usual) * LEAST_SHARE)
            stands_out = clear | dead | (glaring & (above_noise > 0))

            # A neighbour whose ring crosses a star has a large negative excess, which must not hide the others' spill.
            sign, floor = select(excess[site] > 0, 1, -1), deviation[site] * -SPREAD_OF_NOISE
            spill = mean(maximum(beside * sign, floor) for beside in excess.around(site, SIDES))
            by_chance = deviation[site] * SPILL_OF_NOISE + detail
            limit = minimum(size * CLEAR_SPILL, maximum(size * LEAST_SPILL, by_chance))
            alone = spill < limit
            for other in touching:
                alone &= abs(sample - other) > size * 0.5
            # Pixels that share an amplifier fail together, so these need not be isolated.
            below_black = (sample < minimum(ring.usual, deviation[site] * -BELOW_BLACK)) & (above_noise > 0)
            return select((stands_out & alone) | below_black, ring.usual, sample)

        return mosaic.by_site(corrected)


def correct(signal: Signal, sigma: float) -> Signal:
    # Integers differ by a level even where there is no noise.
    level = 0 if signal.is_float else 1 / signal.span
    return signal.then(DefectCorrection(signal.noise, (level / 2) ** 2, sigma), values=Values.RECORDED)
