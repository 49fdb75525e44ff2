"""The square root that stabilises the variance of shot noise for the denoiser, and the way back to linear light.

The noise's variance is `shot` x light + `read`. The pipeline gives these functions numbers. Training gives them planes
or tensors, since each of its crops has its own camera.
"""

from dataclasses import dataclass
from typing import Any

from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb

Number = Plane | float

# The square root starts this far below black, plus this many standard deviations of the noise at black.
LEAST_OFFSET, DEVIATIONS_BELOW_BLACK = 0.002, 4


def offset_for(read: Any) -> Any:
    """Returns how far below black the root starts, for the largest variance of read noise among the colours."""
    return LEAST_OFFSET + DEVIATIONS_BELOW_BLACK * read**0.5


def stabilised(light: Plane, offset: Number) -> Plane:
    return (light + offset).clip(0).sqrt()


def variance_at(level: Plane, shot: Number, read: Number, offset: Number | None) -> Plane:
    """Returns the noise's variance at a level. Both are on the root's scale, unless `offset` is None."""
    light = (level if offset is None else level.square() - offset).clip(0)
    return light * shot + read if offset is None else (light * shot + read) / ((light + offset) * 4)


def light_of(root: Plane, removed: Plane, offset: Number) -> Plane:
    """Reverses `stabilised`. The mean of a root lies below the root of the mean by the variance that was `removed`."""
    return root.clip(0).square() - offset + removed


def without_clipping_bias(mean: Plane, shot: Number, read: Number) -> Plane:
    """Returns the light that gives this mean if noise is clipped at black, by a fit to the normal distribution."""
    at_black = Argument(0.4 * read**0.5) if isinstance(read, float) else read.sqrt() * 0.4
    deviation = ((mean - at_black).clip(0) * shot + read).sqrt()
    return mean - deviation * 0.4 * ((mean / deviation - 0.4).clip(-0.4, 30) * -3.3).exp2()


@dataclass(frozen=True)
class VarianceStabilisation(Step):
    """The step that takes a square root, after which shot noise is about equally large at every level."""

    name = "companding"
    offset: float

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        offset = Argument(self.offset)
        return planes.each(lambda light: stabilised(light, offset))
