"""Replaces lone hot and dead samples. The work is in `develop/defects.py`."""

from demosaic.develop.plan import Draft
from demosaic.engine.step import Step


def plan(draft: Draft) -> Step | None:
    if not draft.options.mends_pixels:
        return None
    from demosaic.develop.defects import mending_for

    return mending_for(draft)
