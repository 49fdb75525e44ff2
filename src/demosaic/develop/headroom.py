"""How far the camera's data reaches below black and above white, and how a DNG makes room for all of it."""

import math
from typing import NamedTuple

import numpy as np

from demosaic.core.geometry import Region
from demosaic.develop.plan import Draft
from demosaic.develop.steps.white_balance import gains_of
from demosaic.engine import tiles

# The steps that can take a value beyond the sensor's own range.
_WIDENING_STEPS = ("calibration", "shading", "vignette", "highlights")
_LARGEST = 2**16 - 1
# Room above white for what a method adds beside an edge, as a share of white.
_MARGIN = 1 / 64


class Range(NamedTuple):
    """Of the unbalanced mosaic, with black at 0 and the sensor's white at 1.

    `headroom` is the value that becomes the DNG's white. Editors ignore what lies above their white, so it is raised
    to hold the light that a correction has added. Samples that the sensor itself gave above its white stay above.
    """

    lowest: float
    highest: float
    headroom: float


def _measured(draft: Draft) -> tuple[float, float]:
    """Every sample is looked at, since a highlight can be a single one."""
    (height, width), (down, across) = draft.frame.samples.shape, draft.pattern.period
    read, gains = draft.reader(draft.steps_up_to("highlights"), height * width), gains_of(draft)

    def extremes(strip: tuple[int, int]) -> list[float]:
        values = read(Region(strip[0], 0, strip[1], width))
        found = []
        for (y, x), channel in np.ndenumerate(draft.pattern.shifted(strip[0], 0).colours):
            sites = values[y::down, x::across]
            found += [sites.min(initial=0) / gains[channel], sites.max(initial=0) / gains[channel]]
        return found

    found = np.array(list(tiles.ordered_map(extremes, tiles.strips(height), draft.threads)))
    return float(found.min()), float(found.max())


def range_of(draft: Draft) -> Range:
    if draft.sample_type.kind != "u" or any(draft.steps_from(row) for row in _WIDENING_STEPS):
        lowest, highest = _measured(draft)
        headroom = highest if highest > 1.001 else 1.0
        # One wild sample below black must not cost the picture its precision.
        return Range(max(lowest, -headroom), max(highest, 1), headroom)
    black = float(draft.black.max())
    lowest, highest = ((float(value) - black) / (draft.white - black) for value in (0, draft.frame.samples.max()))
    return Range(min(lowest, 0), max(highest, 1), 1.0)


def stored_levels(values: Range, draft: Draft) -> tuple[float, float]:
    """The DNG's black and white. If 16 bits allow it, one step of the sensor is a whole number of the file's steps."""
    if draft.dtype.kind == "f":
        return 0.0, 1.0
    sensor_steps = draft.white - float(draft.black.max())
    # A linear DNG's black must be 0. With any other, RawTherapee and darktable tint the shadows, and LibRaw the whites.
    lowest = values.lowest if draft.is_mosaic else 0.0
    most = _LARGEST / (sensor_steps * (values.highest - lowest))
    scale = sensor_steps * (max(math.floor(most / (1 + _MARGIN)), 1) if most > 0.99999 else most)
    black = math.ceil(-lowest * scale - 1e-6)
    return black, min(round(black + scale * values.headroom), _LARGEST)
