"""Recovering clipped highlights: a survey of the colour round them, and the rebuilding of their samples from it."""
