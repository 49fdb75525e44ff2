"""Puts the mosaic on a square-root scale for the method.

Methods assume that colour differences are smooth, which holds far better there than in linear light. Below black the
scale goes on as a straight line, so that noise there keeps its mean.
"""

from dataclasses import dataclass

from demosaic.develop.plan import Draft
from demosaic.engine.step import Step
from demosaic.planes import Grid, Plane

OFFSET = 0.004


@dataclass(frozen=True)
class Companding(Step):
    name = "companding"

    def apply(self, mosaic: Grid) -> Grid:
        def companded(light: Plane) -> Plane:
            above_black = light.clip(0)
            return (above_black + OFFSET).sqrt() + (light - above_black) * (0.5 / OFFSET**0.5)

        return mosaic.each(companded)


def plan(draft: Draft) -> Step | None:
    return Companding() if draft.space and draft.choice.method.curve and draft.is_mosaic else None
