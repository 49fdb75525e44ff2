"""Leads the raised samples of a mosaic over into the neutral colour of a wholly saturated area.

Brightness must never fall as the light grows. So nothing is rebuilt brighter than a wholly saturated area, and colour
fades as the last channel nears saturation.
"""

from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.pixels import colors_at, fade_of, largest, ramp, reach_of
from demosaic.planes import Grid, Plane, Site, maximum, select
from demosaic.planes.filters import kernel, separable

# Below this relative level a sample fades only at the very end, with the square of a saturated one's fading.
FADING_FROM = 0.9
# A pixel counts as wholly rebuilt once its strongest channel is this many times as bright as white.
FAR_ABOVE_WHITE = 1.5
# A colour that would be brighter than white is dimmed and paled. At this many times as bright, it is white.
MOST_OVERFLOW = 2
# This is about the share that a camera's green has in luminance. Red has the rest.
GREEN_SHARE = 0.75
# The rim of a wholly saturated area is smoothed with this kernel.
RIM = kernel([1, 4, 6, 4, 1], 16)


def halo_of(pattern: Pattern) -> int:
    """Returns how far from a sample its raising and `blended` read, together."""
    return 2 * reach_of(pattern) + len(RIM) // 2


def _with_smooth_rim(mosaic: Grid, light: Grid, fade: Grid) -> Grid:
    """Returns the mosaic, smoothed beside the pixels that are wholly saturated.

    On a sharp rim all channels saturate within one pixel, and without smoothing the pattern would show there.
    """
    clipped = light.each(lambda plane: plane.clip(high=1))
    smooth = clipped + separable(mosaic - clipped, RIM)
    blown = separable(fade.each(lambda plane: (plane >= 1).count()), RIM)
    return mosaic.by_site(lambda site: mosaic[site] + (smooth[site] - mosaic[site]) * (blown[site] * 8).clip(high=1))


def _luminance(colors: list[Plane]) -> Plane:
    red, green, _ = colors
    return red + (green - red) * GREEN_SHARE


def blended(mosaic: Grid, raised: Grid, relative: Grid, highest_limit: float, *scales: float) -> Grid:
    """Returns the finished mosaic, given the recorded one and the one whose saturated samples are `raised`.

    The `scales` of the channels balance both, so that they saturate at levels from 1 up to `highest_limit`. `relative`
    is each sample as a fraction of its saturation level.
    """

    def balanced(grid: Grid) -> Grid:
        return grid.by_site(lambda site: grid[site] * scales[grid.color_at(site)])

    light, raised, fade = balanced(mosaic), balanced(raised), fade_of(relative)

    def faded(site: Site) -> Plane:
        recorded, colors = colors_at(light, site), colors_at(raised, site)
        # A correction of shading may have lifted the recorded light above every limit, and white rises with it.
        white = maximum(_luminance(recorded), highest_limit)
        overflow = (_luminance(colors) / white).clip(1)
        sample = raised[site] / overflow
        sample += (white - sample) * ramp(overflow, 1, MOST_OVERFLOW)
        own_fade = fade[site] * (fade[site] + (1 - fade[site]) * ramp(relative[site], FADING_FROM, 1))
        # A wholly rebuilt pixel fades evenly and towards white itself, or else it would darken on the way.
        is_rebuilt, neutral = ramp(largest(colors) / white, 1, FAR_ABOVE_WHITE), largest(recorded)
        own_fade += (fade[site] - own_fade) * is_rebuilt
        neutral += (white - neutral) * is_rebuilt
        return sample + (neutral - sample) * own_fade

    made = _with_smooth_rim(mosaic.by_site(faded), light, fade)
    # Other samples keep their bits, as they do in a tile that has no saturated sample.
    return mosaic.by_site(
        lambda site: select(made[site].equals(light[site]), mosaic[site], made[site] / scales[mosaic.color_at(site)])
    )
