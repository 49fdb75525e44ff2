"""What a sensor needs whose filters are not red, green and blue: its weights, and care of infrared."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern
from demosaic.develop.saturation import Saturation
from demosaic.develop.signal import Signal
from demosaic.engine.step import Step
from demosaic.methods.method import Filters
from demosaic.planes import Argument, Grid, Plane, Site, mean, minimum

ONLY = "only"
# The share of its range over which a sample that infrared is about to saturate goes over into white.
KNEE = 0.04
LEAST_INFRARED, MOST_INFRARED = 0.01, 10.0


def gains_of_filters(pattern: Pattern, gains: NDArray) -> NDArray:
    """What makes grey give the same sample under every filter, given the gains of red, green and blue."""
    grey = pattern.weights @ (1 / gains)
    return np.divide(1, grey, out=np.ones_like(grey), where=grey > 0)


def light_under(pattern: Pattern, cells: NDArray, infrared: float | str | None) -> NDArray:
    """From ... x filters to the red, green and blue that fit them best."""
    if pattern.has_infrared:
        cells = cells - cells[..., -1:] * _share(infrared)
    return cells @ np.linalg.pinv(pattern.weights).T


def _share(infrared: float | str | None) -> float:
    return 1.0 if infrared is None or isinstance(infrared, str) else infrared


def _infrared_over_visible(signal: Signal, leaks: NDArray) -> float:
    cells = signal.survey_of_filters().mean(axis=0)
    visible = (cells - cells[-1] * leaks)[:-1].mean()
    # In half stops, so that a crop or the next frame most likely gives the same.
    ratio = np.clip(cells[-1] / max(visible, 1e-12), LEAST_INFRARED, MOST_INFRARED)
    return float(2 ** (np.round(2 * np.log2(ratio)) / 2))


def weights_of(signal: Signal, infrared: float | str | None) -> NDArray:
    """What each balanced sample holds of the balanced red, green and blue, and then of infrared if that is measured."""
    pattern, gains = signal.pattern, np.array(signal.gains)
    if pattern.is_polarised:
        return pattern.weights
    weights = gains[:, None] * pattern.weights / signal.color_gains
    if pattern.has_infrared:
        return np.column_stack([weights, np.append(gains[:-1] * _share(infrared), gains[-1])])
    return weights


def filters_of(signal: Signal, infrared: float | str | None) -> Filters:
    weights = weights_of(signal, infrared)
    rows = tuple(map(tuple, weights.tolist()))
    if signal.pattern.is_polarised:
        return Filters(rows, (2.0, 0.0, 0.0))
    if not signal.pattern.has_infrared:
        return Filters(rows, (1.0, 1.0, 1.0))
    grey = (1.0, 1.0, 1.0, _infrared_over_visible(signal, weights[:, 3] / weights[-1, 3]))
    return Filters(rows, grey, (3, 3, 3) if infrared == ONLY else (0, 1, 2))


@dataclass(frozen=True)
class InfraredClipping(Step):
    """Infrared takes up part of each site's range. What is left is clipped evenly, and its top is raised to white.

    Each colour saturates at its one of `levels`, and holds its one of `leaks` times the infrared sample.
    """

    name = "clipping"
    levels: tuple[float, ...]
    leaks: tuple[float, ...]

    def apply(self, mosaic: Grid) -> Grid:
        levels, leaks = list(map(Argument, self.levels)), list(map(Argument, self.leaks))

        def clipped(site: Site) -> Plane:
            if (own := mosaic.filter_at(site)) == len(levels):
                return mosaic[site]
            infrared = mean(mosaic.around(site, mosaic.pattern.shifted(*site).nearest(len(levels))))
            top = reduce(minimum, (level - infrared * leak for level, leak in zip(levels, leaks, strict=True)))
            above = mosaic[site] - infrared * leaks[own] - top
            return mosaic[site] - above.clip(0) + (above * (1 / KNEE) + 1).clip(0, 1) * (1 - top).clip(0)

        return mosaic.by_site(clipped)


def clip_with_infrared(signal: Signal, saturation: Saturation, infrared: float | str | None) -> Signal:
    if infrared == ONLY:
        return signal
    levels, leaks = np.multiply(saturation.levels, signal.gains), weights_of(signal, infrared)[:, 3]
    return signal.then(InfraredClipping(tuple(levels[:-1].tolist()), tuple((leaks[:-1] / leaks[-1]).tolist())))
