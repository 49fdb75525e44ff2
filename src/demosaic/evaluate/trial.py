"""What a contender is given."""

from typing import NamedTuple

from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.evaluate.sensor import Sensor
from demosaic.evaluate.truths import Truth


class Trial(NamedTuple):
    """One picture at one level of noise: its H x W x 3 `pixels`, and the `frame` that `sensor` recorded of them.

    `in_all` counts the trials of the comparison, which decides whether compiling a method pays.
    """

    truth: Truth
    pixels: NDArray
    sensor: Sensor
    frame: Frame
    in_all: int
