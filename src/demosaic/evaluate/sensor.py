"""The former place of these names, until nothing imports them from here."""

from demosaic.evaluate.inputs.sensor import SimulatedSensor as Sensor  # noqa: F401
