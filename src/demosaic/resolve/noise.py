"""Chooses a frame's noise: as the user gives it, as its file states it, or as the picture shows it."""

import math
from collections.abc import Callable

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame
from demosaic.core.tiff_tags import ExifTag
from demosaic.develop.noise import Noise
from demosaic.develop.noise.fit import fitted_noise
from demosaic.develop.noise.patches import Patches
from demosaic.develop.signal import Signal
from demosaic.write.observation import exif_number

# A file's profile is wrong if its variance is further than these factors above or below the measured one.
MOST_ABOVE_MEASURED, MOST_BELOW_MEASURED = 2.5, 6
# A measured standard deviation below this may be nothing but fine detail.
SURELY_NOISE = 0.002
# At ISO 100, a phone collects a few thousand electrons at white, and a large sensor some tens of thousands.
USUAL_ELECTRONS = 15_000
GIVEN, PROFILE, MEASURED = "given", "profile", "measured"


def _usual_shot(frame: Frame) -> float:
    """Returns the shot part that a usual camera has at the frame's ISO speed, or infinity if the file states none."""
    return (exif_number(frame.metadata, ExifTag.ISO) or math.inf) / 100 / USUAL_ELECTRONS


def noise_of(
    signal: Signal, given: tuple[float, ...] | None, is_cut_off: bool, read_patches: Callable[[], Patches]
) -> Noise:
    """Returns the noise of a calibrated mosaic.

    `given` is the value of `--noise`. A file's profile is used only if it fits the picture.
    """
    frame, filters = signal.frame, len(signal.pattern.filters)
    if given and len(given) > 2 and len(given) != 2 * filters:
        raise InputError(f"--noise gives {len(given) // 2} pairs, and the pattern has {filters} filters; give one pair")
    if given:
        return Noise.of((0, (given[0] / signal.span) ** 2) if len(given) == 1 else given, GIVEN, filters, is_cut_off)
    patches = read_patches()
    fitted = fitted_noise(patches, frame.camera is not None, _usual_shot(frame))
    measured = Noise.of(fitted, MEASURED, filters, is_cut_off)
    if not frame.camera or frame.camera.noise_profile is None or filters != 3:
        return measured
    # The profile is on the scale of the file's own levels, which options may have overruled.
    scale = ((frame.white or signal.white) - float(frame.black.mean())) / signal.span
    stated = Noise.of(frame.camera.noise_profile * (scale, scale**2), PROFILE, filters, is_cut_off)
    level = patches.typical_level
    if not (seen := measured.variance(level)):
        return stated
    ratio = stated.variance(level) / seen
    if ratio > MOST_ABOVE_MEASURED or (ratio < 1 / MOST_BELOW_MEASURED and seen > SURELY_NOISE**2):
        warn(f"the file's noise profile states {ratio:.2g} times the variance that the picture shows, and is not used")
        return measured
    return stated
