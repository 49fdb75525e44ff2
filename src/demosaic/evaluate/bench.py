"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.benchmark import compare  # noqa: F401
