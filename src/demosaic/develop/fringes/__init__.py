"""Lateral chromatic aberration: a lens draws red and blue a little larger or smaller than green."""
