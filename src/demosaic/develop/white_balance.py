"""White balance: scales each colour of the mosaic so that grey is grey."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from demosaic.develop.signal import Gains, Signal, Values
from demosaic.engine.step import Step
from demosaic.planes import Argument, Grid


@dataclass(frozen=True)
class WhiteBalance(Step):
    name = "white balance"
    gains: Gains

    @property
    def arguments(self) -> tuple[float, ...]:
        return self.gains.of_filters

    def apply(self, mosaic: Grid) -> Grid:
        gains = list(map(Argument, self.arguments))
        return mosaic.by_site(lambda site: mosaic[site] * gains[mosaic.filter_at(site)])

    @property
    def facts(self) -> dict[str, Any]:
        return {"white_balance": np.round(self.gains.of_colors, 4).tolist()}


def balance(signal: Signal, gains: Gains) -> Signal:
    return replace(signal.then(WhiteBalance(gains), values=Values.SCALED), gains=gains)
