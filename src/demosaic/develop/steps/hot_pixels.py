"""Replaces lone bright samples."""

from dataclasses import dataclass
from functools import reduce

from demosaic.develop.plan import Draft
from demosaic.develop.step import Step
from demosaic.planes import CORNERS, SIDES, Grid, Plane, Site, maximum, mean, select

HOT_RATIO, HOT_MARGIN = 1.5, 0.02
# Light that a lens throws on one pixel raises its neighbours by at least this share.
SPILL = 0.1


@dataclass(frozen=True)
class HotPixels(Step):
    """A sample far above all eight like ones round it, which spills nothing beside it, gets their mean."""

    name = "hot pixels"

    def apply(self, mosaic: Grid) -> Grid:
        like = {site: [plane.at(*step) for step in SIDES + CORNERS] for site, plane in mosaic.items()}
        usual = mosaic.by_site(lambda site: mean(like[site]))
        excess = mosaic - usual

        def mended(site: Site) -> Plane:
            stands_out = mosaic[site] > reduce(maximum, like[site]) * HOT_RATIO + HOT_MARGIN
            alone = mean(excess.around(site, SIDES)) < excess[site] * SPILL
            return select(stands_out & alone, usual[site], mosaic[site])

        return mosaic.by_site(mended)


def plan(draft: Draft) -> Step | None:
    return HotPixels() if draft.options.hot_pixels else None
