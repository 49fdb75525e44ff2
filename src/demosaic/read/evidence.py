"""Statistics that reveal the pattern and the packing of samples whose file is silent about them or may be wrong."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.pixel_formats import PixelFormat

_SIDE = 480
# A `neighbour_ratio` below the first value surely means a picture, and one above the second a mosaic.
SURELY_A_PICTURE, SURELY_A_MOSAIC = 0.8, 1.1
# A periodic component is significant if it is this many times as strong as those at periods that no sensor has.
_SIGNIFICANCE_THRESHOLD = 5
_LEAST_SIDE = 16
# The formats that rows of bytes may be in, by the number of bytes in a group of samples.
_PACKINGS = {5: ["raw10", "10p"], 3: ["raw12", "12p", "12Packed"], 7: ["raw14", "14p"], 2: ["u16le", "u16be"]}
# In packed rows, the bytes that hold the low bits often vary this many times as much as the other bytes.
_LOW_BITS_VARIATION = 2
# A synthetic chart with fewer distinct levels than this can look like any format.
_FEWEST_LEVELS = 32
# Samples that are this many rows apart have the same colour in every usual pattern.
_SAME_COLOR_ROWS = 12


def middle_of(samples: NDArray) -> NDArray:
    """Returns the central part of the samples as floats, with values that are not finite replaced by zero."""
    top, left = (max(length - _SIDE, 0) // 2 for length in samples.shape)
    return np.nan_to_num(samples[top : top + _SIDE, left : left + _SIDE].astype(np.float64), posinf=0, neginf=0)


def neighbour_ratio(samples: NDArray) -> float:
    """Returns the mean difference between adjacent samples, divided by that between samples two columns apart.

    The ratio is above 1 for a mosaic, and below 1 for an ordinary picture.
    """
    middle = middle_of(samples)
    near, far = (np.abs(middle[:, step:] - middle[:, :-step]).sum() for step in (1, 2))
    return float(near / far) if far else 2.0 if near else 1.0


def _periodic_amplitudes(samples: NDArray) -> tuple[float, float, float]:
    """Returns the amplitudes of the components with a period of 2, of 6, and of 5 or 7, which arise only by chance."""
    middle = middle_of(samples)
    # A Laplacian keeps the filter pattern and removes most of the scene.
    detail = 4 * middle[1:-1, 1:-1] - middle[:-2, 1:-1] - middle[2:, 1:-1] - middle[1:-1, :-2] - middle[1:-1, 2:]

    def strength(period: int) -> float:
        rows, columns = (length // period for length in detail.shape)
        cells = detail[: rows * period, : columns * period].reshape(rows, period, columns, period).mean(axis=(0, 2))
        # Row and column means are removed, because stripes more likely belong to the scene.
        return float((cells - cells.mean(0) - cells.mean(1)[:, None]).std())

    with np.errstate(all="ignore"):
        return strength(2), strength(6), max(strength(5), strength(7), 1e-4 * float(np.abs(middle).mean()))


def has_filter_pattern(samples: NDArray) -> bool:
    """Returns whether the samples are clearly a mosaic, rather than one channel of a picture."""
    if neighbour_ratio(samples) > SURELY_A_MOSAIC:
        return True
    if min(samples.shape) < _LEAST_SIDE:
        return False
    every_two, every_six, by_chance = _periodic_amplitudes(samples)
    return max(every_two, every_six) > _SIGNIFICANCE_THRESHOLD * by_chance


def looks_like_xtrans(samples: NDArray) -> bool:
    """Returns whether the samples have a strong period of 6, as X-Trans has, and hardly any of Bayer's period of 2."""
    if min(samples.shape) < 60:
        return False
    every_two, every_six, by_chance = _periodic_amplitudes(samples)
    return every_six > _SIGNIFICANCE_THRESHOLD * max(every_two, by_chance)


def _may_come_in_groups(rows: NDArray, rows_below: NDArray, group_bytes: int) -> bool:
    """Returns whether the rows might be packed in groups of `group_bytes`, by a quick test.

    Either bytes one group apart are more alike than bytes two apart, or one position in the group is noisier.
    """
    across_a_group, across_a_cell = (np.abs(rows[:, step:] - rows[:, :-step]).mean() for step in (group_bytes, 2))
    variation = np.abs(rows - rows_below).mean(axis=0)
    by_place = variation[: len(variation) // group_bytes * group_bytes].reshape(-1, group_bytes).mean(axis=0)
    return across_a_group < 0.95 * across_a_cell or by_place.max() > _LOW_BITS_VARIATION * by_place.min()


def packing_in(array: NDArray) -> PixelFormat | None:
    """Returns the format in which H x W bytes hold wider samples, or None if they seem to be plain 8-bit samples."""
    if min(array.shape) < 2 * _SAME_COLOR_ROWS:
        return None
    step = len(array) // 16 | 1
    rows, below = array[:-_SAME_COLOR_ROWS:step, :_SIDE].astype(np.int16), array[_SAME_COLOR_ROWS::step, :_SIDE]
    rivals = [name for group, names in _PACKINGS.items() if _may_come_in_groups(rows, below, group) for name in names]
    if not rivals or np.count_nonzero(np.bincount(rows.ravel())) < _FEWEST_LEVELS:
        return None
    from demosaic.read.dump.advice import likelier_format_of_bytes

    return likelier_format_of_bytes(array, PixelFormat.parse("u8"), rivals)
