"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.scoring.metrics import Score, score  # noqa: F401
