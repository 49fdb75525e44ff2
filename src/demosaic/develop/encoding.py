"""The last step: from linear light with white at 1 to the numbers that are stored. The engine rounds and clips them."""

import math
from dataclasses import dataclass

from demosaic.core.spaces import Transfer
from demosaic.develop.levels import full_scale
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.methods.method import Choice
from demosaic.planes import Argument, Grid, Plane, Rgb
from demosaic.planes.color import encode as transferred

# Means of two or four whole numbers lie on quarters, so this decides the halves and nothing else.
_HALVES_UP = 0.125


@dataclass(frozen=True)
class Encoding(Step):
    name = "encoding"
    transfer: Transfer | None
    white: float
    highest: float = math.inf
    bias: float = 0.0
    reverse_channels: bool = False

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        white, highest = 1 if self.white == 1 else Argument(self.white), Argument(self.highest)

        def encoded(light: Plane) -> Plane:
            value = (transferred(light, self.transfer) if self.transfer else light) * white
            return (value + self.bias if self.bias else value).clip(high=highest)

        planes = planes.each(encoded)
        return Rgb(*planes[::-1]) if self.reverse_channels and isinstance(planes, Rgb) else planes


def encode(signal: Signal, target: Target) -> Signal:
    frame, transfer = signal.frame, target.space.transfer if target.space else None
    # Data that declares fewer bits than its type has stays within them, unless it broke that limit itself.
    declared = target.dtype.kind != "f" and target.white == frame.white != full_scale(target.dtype)
    highest = target.white if declared and frame.samples.max() <= target.white else math.inf
    return signal.then(Encoding(transfer, target.white, highest, reverse_channels=target.bgr))


def needs_no_levels(signal: Signal, choice: Choice, target: Target) -> bool:
    """Whether the method takes plain means of whole numbers, which keep their scale."""
    keeps_scale = target.white == signal.white and not signal.black.any()
    return choice.method.halves_up and not choice.median and target.dtype.kind == "u" and keeps_scale


def round_halves_up(signal: Signal, target: Target) -> Signal:
    """In place of `encode`, for a signal that is still on the scale of its samples."""
    return signal.then(Encoding(None, 1, bias=_HALVES_UP, reverse_channels=target.bgr))
