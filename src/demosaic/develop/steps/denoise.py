"""Decides whether and how to denoise. The steps themselves are in `develop.denoising`."""

from demosaic.develop.plan import Draft
from demosaic.engine.step import Step


def plan(draft: Draft) -> list[Step]:
    if not draft.options.denoise:
        return []
    from demosaic.develop.denoising import steps_for

    return steps_for(draft)
