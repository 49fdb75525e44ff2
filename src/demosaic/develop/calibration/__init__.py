"""Dark, flat and bias frames: reading them, combining each kind into a master, and laying that over an input."""

from demosaic.develop.calibration.masters import shared_masters

__all__ = ["shared_masters"]
