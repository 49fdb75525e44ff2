"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.scoring.peers import RAWTHERAPEE_PROFILE  # noqa: F401
