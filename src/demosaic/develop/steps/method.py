"""Moved to `develop.interpolation`."""

from demosaic.develop.interpolation import Interpolation as Interpolation
from demosaic.develop.plan import with_function as with_function
