"""The settings of a sensor whose filters are not red, green and blue: mixed colours, infrared or polarisers."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.pattern import Pattern
from demosaic.core.white import SIXTEEN_BITS
from demosaic.develop.polarisation import PolarisationView
from demosaic.develop.signal import Signal
from demosaic.methods.method import Filters

# The ratio of infrared to visible light is held to this range.
LEAST_INFRARED, MOST_INFRARED = 0.01, 10.0
# Below this many counts the degree of polarisation would be mostly rounding error, so its colour fades.
DARK_COUNTS = 5


def _share(infrared: float | str | None) -> float:
    return 1.0 if infrared is None or isinstance(infrared, str) else infrared


def gains_of_filters(pattern: Pattern, gains: NDArray) -> NDArray:
    """Returns the gains that make grey give the same sample under every filter, from those of red, green and blue."""
    grey = pattern.weights @ (1 / gains)
    return np.divide(1, grey, out=np.ones_like(grey), where=grey > 0)


def light_under(pattern: Pattern, samples: NDArray, infrared: float | str | None) -> NDArray:
    """Returns the red, green and blue that best explain one sample for each filter."""
    if pattern.has_infrared:
        samples = samples - samples[..., -1:] * _share(infrared)
    return samples @ np.linalg.pinv(pattern.weights).T


def _infrared_over_visible(signal: Signal, leaks: NDArray) -> float:
    cells = signal.survey_of_filters().mean(axis=0)
    visible = (cells - cells[-1] * leaks)[:-1].mean()
    # Rounding to half stops makes it likely that a crop or the next frame gives the same.
    ratio = np.clip(cells[-1] / max(visible, 1e-12), LEAST_INFRARED, MOST_INFRARED)
    return float(2 ** (np.round(2 * np.log2(ratio)) / 2))


def filters_of(signal: Signal, infrared: float | str | None) -> Filters:
    """Returns how much each balanced sample holds of the balanced red, green and blue, and of infrared."""
    pattern, gains = signal.pattern, np.array(signal.gains.of_filters)
    if pattern.is_polarised:
        return Filters(tuple(map(tuple, pattern.weights.tolist())), (2.0, 0.0, 0.0))
    weights = gains[:, None] * pattern.weights / signal.gains.of_colors
    if not pattern.has_infrared:
        return Filters(tuple(map(tuple, weights.tolist())), (1.0, 1.0, 1.0))
    leaks = np.append(gains[:-1] * _share(infrared), gains[-1])
    rows = tuple(map(tuple, np.column_stack([weights, leaks]).tolist()))
    grey = (1.0, 1.0, 1.0, _infrared_over_visible(signal, leaks / leaks[-1]))
    return Filters(rows, grey, (3, 3, 3) if infrared == "only" else (0, 1, 2))


def polarisation_view(signal: Signal, wanted: str | None, is_float: bool) -> PolarisationView | None:
    """Returns the step for a value of `--polar`. Stokes values in floats need none."""
    if (view := wanted or ("stokes" if is_float else "picture")) != "stokes":
        return PolarisationView(
            view, DARK_COUNTS / (max(signal.span, SIXTEEN_BITS) if signal.is_float else signal.span)
        )
    if is_float:
        return None
    warn("whole numbers hold half of each Stokes value, with S1 and S2 about mid-grey; --depth float keeps them")
    return PolarisationView("stokes without signs")
