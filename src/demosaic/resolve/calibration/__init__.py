"""Reads dark, flat and bias frames, combines each kind into a master, and aligns that with an input."""

from demosaic.resolve.calibration.correction import calibration_for
from demosaic.resolve.calibration.library import shared_masters

__all__ = ["calibration_for", "shared_masters"]
