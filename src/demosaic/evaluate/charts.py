"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.inputs.charts import chart  # noqa: F401
