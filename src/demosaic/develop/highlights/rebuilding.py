"""Raises the saturated samples of a mosaic, and leads them over into the neutral colour of a wholly saturated area.

Brightness must never fall as the light grows. So nothing is rebuilt brighter than a wholly saturated area, and colour
fades as the last channel nears saturation.
"""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.estimates import features_of, ramp, rises
from demosaic.develop.highlights.pixels import Pixels, interpolated, reach_of
from demosaic.develop.highlights.surroundings import Surroundings, blurred

# Below this relative level a sample fades only at the very end, with the square of a saturated one's fading.
FADING_FROM = 0.9
# A pixel counts as wholly rebuilt once its strongest channel is this many times as bright as white.
FAR_ABOVE_WHITE = 1.5
# A colour that would be brighter than white is dimmed and paled. At this many times as bright, it is white.
MOST_OVERFLOW = 2
# This is about the share that a camera's green has in luminance. Red has the rest.
GREEN_SHARE = 0.75
# The rim of a wholly saturated area is smoothed over this many pixels each way.
RIM = 2


def halo_of(pattern: Pattern) -> int:
    """Returns how far from a sample `rebuilt` reads."""
    return 2 * reach_of(pattern) + RIM


def _raised(light: NDArray, is_saturated: NDArray, pixels: Pixels, pattern: Pattern, around: Surroundings) -> NDArray:
    """Returns the mosaic under the pixels, with each saturated sample raised if another channel can tell how far."""
    rows, columns = np.nonzero(is_saturated & (pixels.relative.min(axis=0) < 1))
    (top, left, *_), (down, across), mosaic = pixels.region, pattern.period, light.copy()
    own = pattern.colors[(rows + top) % down, (columns + left) % across]
    mosaic[rows, columns] *= rises(features_of(pixels, rows, columns, around))[own, np.arange(len(own))]
    return mosaic


def _with_smooth_rim(mosaic: NDArray, light: NDArray, is_blown: NDArray) -> NDArray:
    """Returns the mosaic less its margin of `RIM`, and smoothed beside the pixels that are wholly saturated.

    On a sharp rim all channels saturate within one pixel, and without smoothing the pattern would show there.
    """
    inner = np.s_[RIM:-RIM, RIM:-RIM]
    if not is_blown.any():
        return mosaic[inner]
    clipped = np.minimum(light, 1)
    smooth = clipped[inner] + blurred(blurred(mosaic - clipped))
    share = (8 * blurred(blurred(is_blown.astype(np.float32)))).clip(0, 1)
    return mosaic[inner] + (smooth - mosaic[inner]) * share


def rebuilt(
    light: NDArray, relative: NDArray, region: Region, pattern: Pattern, around: Surroundings, white: float
) -> NDArray:
    """Returns the rebuilt mosaic under `region`. `light` and `relative` cover that region and its halo.

    `light` is white-balanced. Its channels saturate at levels from 1 up to `white`. `relative` is each sample as a
    fraction of its saturation level.
    """
    reach, wide = reach_of(pattern), region.grown(RIM, RIM)
    inner = np.s_[reach:-reach, reach:-reach]
    pixels, is_saturated = Pixels.of(light, relative, wide.grown(reach, reach), pattern), relative[inner] >= 1
    raised = _raised(light[inner], is_saturated, pixels, pattern, around)
    mosaic, fade, neutral = raised[inner], pixels.fade[inner], pixels.light.max(axis=0)[inner]
    own_fade = fade * (fade + (1 - fade) * ramp(relative[inner][inner], FADING_FROM, 1))
    if raised.max() > white:
        red, green, _ = colors = interpolated(raised, wide, pattern)
        overflow = np.maximum(red + (green - red) * GREEN_SHARE, white) / white
        mosaic = mosaic / overflow
        mosaic += (white - mosaic) * ramp(overflow, 1, MOST_OVERFLOW)
        # A wholly rebuilt pixel fades evenly and towards white itself, or else it would darken on the way.
        is_rebuilt = ramp(colors.max(axis=0) / white, 1, FAR_ABOVE_WHITE)
        own_fade += (fade - own_fade) * is_rebuilt
        neutral += (white - neutral) * is_rebuilt
    return _with_smooth_rim(mosaic + (neutral - mosaic) * own_fade, light[inner][inner], fade == 1)
