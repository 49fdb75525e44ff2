"""The last step: from linear light with white at 1 to the numbers that are stored. The engine rounds and clips them."""

import math
from dataclasses import dataclass

from demosaic.core.spaces import SRGB, Transfer
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb
from demosaic.planes.color import encode as transferred
from demosaic.planes.color import srgb_levels

# Means of two or four integers lie on quarters, so adding up to this much rounds the halves up and changes no other.
_LARGEST_BIAS = 0.125
# Scaling to white and back in float32 is off by less than this share of white, which the bias must outweigh.
_ROUNDING_ERROR = 2**-21


@dataclass(frozen=True)
class Encoding(Step):
    """The step that applies the transfer curve, multiplies by `white`, and clips at `highest`."""

    name = "encoding"
    transfer: Transfer | None
    white: float
    highest: float = math.inf
    rounds_halves_up: bool = False
    reverse_channels: bool = False
    is_8_bit: bool = False

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        white, highest = 1 if self.white == 1 else Argument(self.white), Argument(self.highest)
        bias = _LARGEST_BIAS if self.white == 1 else min(self.white * _ROUNDING_ERROR, _LARGEST_BIAS)

        def encoded(light: Plane) -> Plane:
            if self.is_8_bit and self.white == 255 and self.transfer == SRGB.transfer:
                return srgb_levels(light)
            value = (transferred(light, self.transfer) if self.transfer else light) * white
            return (value + bias if self.rounds_halves_up else value).clip(high=highest)

        planes = planes.each(encoded)
        return Rgb(*planes[::-1]) if self.reverse_channels and isinstance(planes, Rgb) else planes


def unscaled(encoding: Encoding) -> Encoding:
    """Returns the same encoding for a signal that is still on the scale of its samples."""
    return Encoding(None, 1, math.inf, encoding.rounds_halves_up, encoding.reverse_channels)
