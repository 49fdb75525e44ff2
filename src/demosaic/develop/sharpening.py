"""Helps the denoiser to undo a lens's blur. A picture here is the 12 values of each 2 x 2 block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from demosaic.planes import Argument, Grid, Plane, maximum
from demosaic.planes.convolution import Convolution
from demosaic.planes.filters import separable

# Sharpening fades out between these shares of the clipping level.
FADE_START, FADE_END = 0.85, 0.95
# A clipped block stops the sharpening of adjacent blocks, and halves that of the next ones.
_REACH = 0.5, 1, 1, 1, 0.5


@lru_cache(maxsize=8)
def _gaussian(blur: float) -> Convolution:
    # The axes are the result's place in its block, the source's place in its block, and the source's block.
    distances = np.add.outer(np.subtract.outer(range(2), range(2)), [2, 0, -2])
    taps = np.exp(-(distances**2) / (2 * blur**2)) * (abs(distances) <= 2)
    taps /= taps.sum(axis=(1, 2), keepdims=True)
    return Convolution(np.einsum("cd,yvi,xuj->cyxdvuij", np.eye(3), taps, taps).reshape(12, -1))


@dataclass(frozen=True)
class Sharpening:
    """The blur to undo, as the standard deviation of a Gaussian in pixels, and the level from which samples clip."""

    blur: float
    clipping_level: float

    def variance(self, inputs: Sequence[Grid], offset: float) -> Grid:
        """Returns the variance of the blur to undo at each block. `inputs` are square roots of the light plus `offset`.

        It is 0 near highlights: clipping makes an edge steeper than the lens drew it, so it would get a dark ring.
        """
        start, end = ((share * self.clipping_level + offset) ** 0.5 for share in (FADE_START, FADE_END))
        start, slope, variance = Argument(start), Argument(1 / (end - start)), Argument(self.blur**2)

        def clipped(*samples: Plane) -> Plane:
            return ((reduce(maximum, samples) - start) * slope).clip(0, 1)

        nearness = separable(inputs[0].each(clipped, *inputs[1:]), _REACH)
        return nearness.each(lambda near: (1 - near).clip(0) * variance)

    def blurred(self, picture: Grid, variance: Grid) -> Grid:
        """Returns the sharpened picture with the lens's blur put back."""
        share = Argument(self.blur**-2)
        return picture.each(
            lambda sharp, soft, undone: sharp + (soft - sharp) * (undone * share),
            _gaussian(self.blur)(picture),
            variance,
        )
