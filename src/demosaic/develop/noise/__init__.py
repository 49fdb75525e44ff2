"""The noise of a frame: as the user gives it, as its file states it, or as the picture shows it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.frame import Frame
from demosaic.develop.plan import Draft, Plan
from demosaic.options import Options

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


def noise_of(draft: Draft) -> Noise:
    """For a step that comes after calibration."""
    given, frame, span = draft.options.noise, draft.frame, draft.white - float(draft.black.mean())
    if given:
        return Noise.of((0, (given[0] / span) ** 2) if len(given) == 1 else given, GIVEN)
    if frame.camera and frame.camera.noise_profile is not None:
        # The profile is on the scale of the file's own levels, which options may have overruled.
        scale = ((frame.white or draft.white) - float(frame.black.mean())) / span
        return Noise.of(frame.camera.noise_profile * (scale, scale**2), PROFILE)
    from demosaic.develop.noise.fit import fitted_noise
    from demosaic.develop.noise.patches import patches_of

    patches = patches_of(draft.reader(draft.steps_up_to("calibration")), draft.stored_area, draft.pattern)
    return Noise.of(fitted_noise(patches, is_linear=frame.camera is not None), MEASURED)


def noise_of_frame(frame: Frame, plan: Plan, options: Options) -> Noise:
    """The same for a finished plan, whether or not any of its steps needed the noise."""
    draft = Draft(replace(plan, steps=[]), frame, options, camera_data=False)
    draft.add("calibration", [step for step in plan.steps if step.name in ("levels", "calibration")])
    return noise_of(draft)
