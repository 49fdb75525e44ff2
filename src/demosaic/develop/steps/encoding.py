"""From linear light with white at 1 to the numbers that are stored. The engine rounds and clips them."""

import math
from dataclasses import dataclass

from demosaic.core.spaces import Transfer
from demosaic.develop.levels import full_scale
from demosaic.develop.plan import Draft
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid, Plane, Rgb
from demosaic.planes.colour import encode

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
            value = (encode(light, self.transfer) if self.transfer else light) * white
            return (value + self.bias if self.bias else value).clip(high=highest)

        planes = planes.each(encoded)
        return Rgb(*planes[::-1]) if self.reverse_channels and isinstance(planes, Rgb) else planes


def _highest(draft: Draft) -> float:
    """Data that declares fewer bits than its type has stays within them, unless it broke that limit itself."""
    declared = draft.dtype.kind != "f" and draft.output_white == draft.frame.white != full_scale(draft.dtype)
    return draft.output_white if declared and draft.frame.samples.max() <= draft.output_white else math.inf


def plan(draft: Draft) -> Step | None:
    if draft.camera_data:
        return None
    only_interpolated = (
        len(draft.steps) - len(draft.steps_from("crop")) == 2
        and draft.output_white == draft.white
        and not draft.black.any()
    )
    if draft.choice.method.halves_up and only_interpolated and not draft.choice.median and draft.dtype.kind == "u":
        # Plain means need no scaling to white and back.
        draft.withdraw("levels")
        return Encoding(None, 1, bias=_HALVES_UP, reverse_channels=draft.bgr)
    transfer = draft.space.transfer if draft.space else None
    return Encoding(transfer, draft.output_white, _highest(draft), reverse_channels=draft.bgr)
