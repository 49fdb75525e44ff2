"""The noise of a frame: as the user gives it, as its file states it, or as the picture shows it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.frame import Frame as Frame
from demosaic.develop.noise.fit import fitted_noise
from demosaic.develop.noise.patches import patches_of
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target as Target
from demosaic.methods.method import Choice as Choice
from demosaic.options import Options as Options

GIVEN, PROFILE, MEASURED = "given", "profile", "measured"


@dataclass(frozen=True)
class Noise:
    """The variance of a sample x is `shot * x + read`, with one number of each for red, green and blue.

    x has black at 0 and white at 1. It is calibrated, but not yet corrected for shading or balanced.
    """

    shot: tuple[float, ...]
    read: tuple[float, ...]
    origin: str

    @classmethod
    def of(cls, pairs: ArrayLike, origin: str) -> "Noise":
        """From the shot and read parts, as one pair or as a pair for each colour."""
        shot, read = np.broadcast_to(np.reshape(pairs, (-1, 2)).astype(float), (3, 2)).T.tolist()
        return cls(tuple(shot), tuple(read), origin)

    @property
    def facts(self) -> dict[str, Any]:
        """For `info`."""
        shot, read = ([float(f"{number:.3g}") for number in part] for part in (self.shot, self.read))
        return {"noise": {"shot": shot, "read": read, "origin": self.origin}}

    @property
    def locked(self) -> dict[str, Any]:
        """The option that gives other frames this noise."""
        return {"noise": tuple(number for pair in zip(self.shot, self.read, strict=True) for number in pair)}


def noise_of(signal: Signal, given: tuple[float, ...] | None) -> Noise:
    """Of a calibrated mosaic. `given` is the value of `--noise`."""
    frame = signal.frame
    if given:
        return Noise.of((0, (given[0] / signal.span) ** 2) if len(given) == 1 else given, GIVEN)
    if frame.camera and frame.camera.noise_profile is not None:
        # The profile is on the scale of the file's own levels, which options may have overruled.
        scale = ((frame.white or signal.white) - float(frame.black.mean())) / signal.span
        return Noise.of(frame.camera.noise_profile * (scale, scale**2), PROFILE)
    patches = patches_of(signal.reader(), frame.area, signal.pattern)
    return Noise.of(fitted_noise(patches, is_linear=frame.camera is not None), MEASURED)
