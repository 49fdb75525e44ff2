"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.figures.svg import quality_against_time  # noqa: F401
