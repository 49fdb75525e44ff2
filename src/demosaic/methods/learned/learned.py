"""A residual network that corrects bilinear interpolation."""

from collections import defaultdict
from functools import cache, reduce
from itertools import product

from demosaic.methods.classic import bilinear
from demosaic.methods.learned.layers import (
    BAYER_COLOURS,
    MISSING,
    Block,
    Convolution,
    Details,
    blocks,
    cells,
    load_weights,
    part,
    with_missing,
)
from demosaic.planes import Grid, Plane, Rgb, Site, clamp, maximum, minimum


@cache
def _layers() -> tuple[Details, list[Block], Convolution]:
    weights = load_weights("learned")
    body = [Block(each) for each in blocks(weights, "blocks")]
    return Details(part(weights, "details"), BAYER_COLOURS), body, Convolution(weights["tail"])


def features_and_correction(mosaic: Grid) -> tuple[Grid, Plane]:
    """For each cell: 32 features, and the 8 corrections of its missing values."""
    details, body, tail = _layers()
    features = details(cells(mosaic))
    for block in body:
        features = block(features)
    return features, tail(features)[0, 0]


def _contrast(mosaic: Grid, site: Site) -> Plane:
    """The widest range of any one colour in the 5 x 5 pixels round a pixel."""
    by_colour = defaultdict(list)
    for offset in product(range(-2, 3), repeat=2):
        by_colour[mosaic.colour_at(mosaic.site_at(site, *offset))].append(mosaic.at(site, *offset))
    return reduce(maximum, (reduce(maximum, each) - reduce(minimum, each) for each in by_colour.values()))


def corrected(mosaic: Grid, correction: Plane) -> Rgb:
    """Each correction is held within the local contrast: where the samples are flat, nothing may be drawn."""
    start, limits = bilinear.interpolate(mosaic), mosaic.by_site(lambda site: _contrast(mosaic, site))
    missing = [
        start[channel][site] + clamp(change, -limits[site], limits[site])
        for (channel, site), change in zip(MISSING, correction.channels(), strict=True)
    ]
    return with_missing(mosaic, missing)


def interpolate(mosaic: Grid) -> Rgb:
    return corrected(mosaic, features_and_correction(mosaic)[1])
