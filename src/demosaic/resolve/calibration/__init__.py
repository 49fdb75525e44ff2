"""Dark, flat and bias frames: reading them, combining each kind into a master, and laying that over an input."""

from demosaic.resolve.calibration.correction import calibration_for
from demosaic.resolve.calibration.library import shared_masters

__all__ = ["calibration_for", "shared_masters"]
