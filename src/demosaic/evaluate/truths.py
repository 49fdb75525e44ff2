"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.inputs.references import pictures_in  # noqa: F401
