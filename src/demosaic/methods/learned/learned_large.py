"""The `learned` network, followed by wider blocks that refine its result. Three of them work at half resolution."""

from functools import cache

from demosaic.methods.learned.layers import (
    BAYER_COLORS,
    Block,
    Blocks,
    Convolution,
    Details,
    blocks,
    cells,
    load_weights,
    part,
)
from demosaic.methods.learned.learned import corrected, features_and_correction
from demosaic.methods.learned.scales import Scale, color_of, halved
from demosaic.planes import Grid, Rgb, matmul


class _Network:
    def __init__(self) -> None:
        weights = load_weights("learned-large")
        self.widening, self.details = weights["in"], Details(part(weights, "details"), BAYER_COLORS)
        self.first, *self.fine = map(Block, blocks(weights, "blocks"))
        self.scale = Scale(weights["halving"], weights["coarse_details"], weights["doubling"])
        self.coarse = Blocks(weights, "coarse_blocks")
        self.tail = Convolution(weights["tail"])

    def __call__(self, inputs: list[Grid], narrow: Grid) -> Grid:
        """Returns 8 further corrections for each cell, given the four Bayer planes and the features of `learned`."""
        widened = narrow.each(lambda plane, fresh: matmul(self.widening, [plane]) + fresh * 0.5, self.details(inputs))
        features = self.first(widened)
        coarse = self.coarse(self.scale.down(features, halved(color_of(inputs))))
        features = self.scale.up(features, coarse)
        for block in self.fine:
            features = block(features)
        return self.tail(features)


_network = cache(_Network)


def interpolate(mosaic: Grid) -> Rgb:
    narrow, correction = features_and_correction(mosaic)
    return corrected(mosaic, correction + _network()(cells(mosaic), narrow))
