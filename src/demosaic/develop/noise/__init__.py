"""The model of a sensor's noise. The other modules here measure it on a frame."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from demosaic.planes.inputs import FieldFunction


class Noise(NamedTuple):
    """A sensor's noise. The variance of a sample x is `shot * x + read`, with one pair of numbers for each filter.

    x has black at 0 and white at 1. It is calibrated, but not yet corrected for vignetting or white-balanced.
    """

    shot: tuple[float, ...]
    read: tuple[float, ...]
    # Where the numbers come from: "given", "profile" or "measured".
    origin: str = ""
    # Whether the camera stores nothing below black.
    is_cut_off: bool = False
    # A quick estimate of the standard deviation at black, which is known even where `shot` and `read` are not.
    at_black: float = 0.0
    # The gains against vignetting that have been applied. The noise has grown with them.
    shading: tuple[FieldFunction, ...] = ()

    @classmethod
    def of(cls, pairs: ArrayLike, origin: str, filters: int, is_cut_off: bool) -> "Noise":
        """Takes the shot and read parts as one pair, or as a pair for each filter."""
        shot, read = np.broadcast_to(np.reshape(pairs, (-1, 2)).astype(float), (filters, 2)).T.tolist()
        return cls(tuple(shot), tuple(read), origin, is_cut_off)

    def variance(self, level: float) -> float:
        """Returns the variance at this level, as a mean over the filters."""
        return float(np.mean(self.shot) * level + np.mean(self.read))

    def times(self, factor: float) -> "Noise":
        """Returns the noise that has this multiple of the variance."""
        shot, read = (tuple(each * factor for each in part) for part in (self.shot, self.read))
        return self._replace(shot=shot, read=read)

    def after(self, gains: tuple[float, ...]) -> "Noise":
        """Returns the noise of samples that have been multiplied by these gains."""
        shot, read = np.multiply(gains, self.shot), np.square(gains) * self.read
        return self._replace(shot=tuple(shot.tolist()), read=tuple(read.tolist()))

    @property
    def facts(self) -> dict[str, Any]:
        shot, read = ([float(f"{number:.3g}") for number in part] for part in (self.shot, self.read))
        return {"noise": {"shot": shot, "read": read, "origin": self.origin, "cut_off_at_black": self.is_cut_off}}


NO_NOISE = Noise((), ())
