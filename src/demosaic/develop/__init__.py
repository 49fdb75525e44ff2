"""From a frame to a picture: a list of steps that is planned once, and then run on every tile."""

from demosaic.develop.plan import Plan
from demosaic.develop.planning import make_plan
from demosaic.develop.render import develop, prepare

__all__ = ["Plan", "develop", "make_plan", "prepare"]
