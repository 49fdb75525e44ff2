"""The arithmetic of bicubic interpolation. It runs on arrays, and `compiled` turns the same code into machine code."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np

# A position needs the pixels up to this far away.
REACH = 2
# This is an array whose first axis has one value for all channels or one for each, or something that acts like it.
Values = Any
# Given the whole row and column of each position, this returns the 4 x 4 pixels that begin one up and one to the left.
Windows = Callable[[Values, Values], Callable[[int, int], Values]]


class Coordinate(NamedTuple):
    """A row or a column of the input. It lies a `share` of the way from `start` to `end`, and from `low` to `high`."""

    start: Values
    end: Values
    share: Values
    low: Values
    high: Values

    def whole_and_weights(self) -> tuple[Values, Sequence[Values]]:
        """Returns the coordinate rounded down, and the Catmull-Rom weights of the four pixels round it."""
        place = np.minimum(np.maximum(self.start + (self.end - self.start) * self.share, self.low), self.high)
        after = place - (whole := np.floor(place))
        before = 1 - after
        bend = after * before * -0.5
        first, last = bend * before, bend * after
        return whole, (first, before - first * 2 + last, after - last * 2 + first, last)


def _weighted(values: Sequence[Values], weights: Sequence[Values]) -> Values:
    return reduce(add, map(mul, values, weights))


def bicubic(windows: Windows, row: Coordinate, column: Coordinate) -> Values:
    (top, down), (left, across) = row.whole_and_weights(), column.whole_and_weights()
    window, lines, nearest = windows(top, left), [], []
    for y in range(4):
        lines.append(_weighted(pixels := [window(y, x) for x in range(4)], across))
        if y in (1, 2):
            nearest.append(np.minimum(pixels[1], pixels[2]))
    # In linear light, the cubic's undershoot would draw a black line round every bright thing.
    darkest = np.minimum(*nearest)
    return np.maximum(_weighted(lines, down), darkest - abs(darkest) * 0.5)
