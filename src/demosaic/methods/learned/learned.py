"""A residual network that corrects bilinear interpolation."""

from collections import defaultdict
from functools import cache, reduce
from itertools import product

from demosaic.methods.learned.layers import (
    BAYER_COLORS,
    MISSING,
    NEIGHBOURS,
    Blocks,
    Convolution,
    Details,
    cells,
    load_weights,
    part,
)
from demosaic.planes import Grid, Plane, Rgb, Site, clamp, maximum, mean, minimum


@cache
def _layers() -> tuple[Details, Blocks, Convolution]:
    weights = load_weights("learned")
    return Details(part(weights, "details"), BAYER_COLORS), Blocks(weights, "blocks"), Convolution(weights["tail"])


def features_and_correction(mosaic: Grid) -> tuple[Grid, Grid]:
    """Returns 32 features for each cell, and the corrections to its 8 missing values."""
    details, body, tail = _layers()
    features = body(details(cells(mosaic)))
    return features, tail(features)


def _contrast(mosaic: Grid, site: Site) -> Plane:
    """Returns the largest range of any one colour in the 5 x 5 pixels round a pixel."""
    by_color = defaultdict(list)
    for offset in product(range(-2, 3), repeat=2):
        by_color[mosaic.color_at(mosaic.site_at(site, *offset))].append(mosaic.at(site, *offset))
    return reduce(maximum, (reduce(maximum, each) - reduce(minimum, each) for each in by_color.values()))


def _bilinear(mosaic: Grid, channel: int, site: Site) -> Plane:
    """Returns the mean of the adjacent samples of a colour that this site does not measure."""
    return mean(
        mosaic.at(site, *step) for step in NEIGHBOURS if mosaic.color_at(mosaic.site_at(site, *step)) == channel
    )


def corrected(mosaic: Grid, correction: Grid) -> Rgb:
    """Adds the corrections to the bilinear estimate, limited to the local contrast so that flat areas stay flat."""
    rgb, limits = Rgb(*(mosaic.like(mosaic) for _ in range(3))), mosaic.by_site(lambda site: _contrast(mosaic, site))
    for (down, right), changes in correction.items():
        for (channel, (y, x)), change in zip(MISSING, changes.channels(), strict=True):
            site = 2 * down + y, 2 * right + x
            rgb[channel][site] = _bilinear(mosaic, channel, site) + clamp(change, -limits[site], limits[site])
    return rgb


def interpolate(mosaic: Grid) -> Rgb:
    return corrected(mosaic, features_and_correction(mosaic)[1])
