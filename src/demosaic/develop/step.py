"""Moved to `engine.step`."""

from demosaic.engine.step import Step as Step
