"""A residual network that corrects bilinear interpolation."""

from collections import defaultdict
from functools import reduce
from itertools import product

from demosaic.methods.learned.layers import BAYER_COLORS, MISSING, Blocks, Details, Weights, part, shipped
from demosaic.planes import Grid, Plane, Rgb, Site, clamp, maximum, mean, minimum
from demosaic.planes.convolution import Convolution
from demosaic.planes.resolution import quarters


class Residual:
    """The network. It returns 32 features for each cell of a Bayer mosaic, and corrections to its 8 missing values."""

    def __init__(self, weights: Weights) -> None:
        self.details = Details(part(weights, "details"), BAYER_COLORS)
        self.body, self.tail = Blocks(weights, "blocks"), Convolution(weights["tail"])

    def __call__(self, mosaic: Grid) -> tuple[Grid, Grid]:
        features = self.body(self.details(quarters(mosaic)))
        return features, self.tail(features)


def _contrast(mosaic: Grid, site: Site) -> Plane:
    """Returns the largest range of any one colour in the 5 x 5 pixels round a pixel."""
    by_color = defaultdict(list)
    for offset in product(range(-2, 3), repeat=2):
        by_color[mosaic.color_at(mosaic.site_at(site, *offset))].append(mosaic.at(site, *offset))
    return reduce(maximum, (reduce(maximum, each) - reduce(minimum, each) for each in by_color.values()))


def corrected(mosaic: Grid, correction: Grid, is_limited: bool = True) -> Rgb:
    """Adds the corrections to the bilinear estimate, limited to the local contrast so that flat areas stay flat.

    Training leaves the limit out, because it rarely applies and would stop the gradient where it does.
    """
    rgb, limits = Rgb(*(mosaic.like(mosaic) for _ in range(3))), mosaic.by_site(lambda site: _contrast(mosaic, site))
    for (down, right), changes in correction.items():
        for (channel, (y, x)), change in zip(MISSING, changes.channels(), strict=True):
            site = 2 * down + y, 2 * right + x
            estimate = mean(mosaic.nearest(site, channel))
            rgb[channel][site] = estimate + (clamp(change, -limits[site], limits[site]) if is_limited else change)
    return rgb


def interpolate(mosaic: Grid) -> Rgb:
    return corrected(mosaic, shipped(Residual, "learned")(mosaic)[1])
