"""Brings the method's picture back from the square-root scale to linear light."""

from dataclasses import dataclass

from demosaic.develop.plan import Draft
from demosaic.develop.steps.companding import OFFSET, Companding
from demosaic.engine.step import Step
from demosaic.planes import Plane, Rgb


def expanded(value: Plane) -> Plane:
    """The inverse of companding."""
    above_black = value.clip(OFFSET**0.5)
    return (value + value - above_black) * above_black - OFFSET


@dataclass(frozen=True)
class Expanding(Step):
    name = "inverse companding"

    def apply(self, picture: Rgb) -> Rgb:
        return picture.each(expanded)


def plan(draft: Draft) -> Step | None:
    return Expanding() if draft.find(Companding) else None
