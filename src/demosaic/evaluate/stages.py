"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.figures.stages import save_stages  # noqa: F401
