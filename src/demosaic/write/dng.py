"""The former name of `simulated_dng`."""

from demosaic.write.simulated_dng import MAKE, write

__all__ = ["MAKE", "write"]
