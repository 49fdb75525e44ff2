"""The `learned` network, followed by wider blocks that refine its result. Three of them work at half resolution."""

from demosaic.methods.learned.layers import BAYER_COLORS, Block, Blocks, Details, Weights, blocks, part, shipped
from demosaic.methods.learned.learned import Residual, corrected
from demosaic.methods.learned.scales import Scale, color_of, halved
from demosaic.planes import Grid, Rgb, matmul
from demosaic.planes.convolution import Convolution
from demosaic.planes.resolution import quarters


class LargeResidual:
    """The network. It returns the corrections of `learned` to each cell's 8 missing values, and its own."""

    def __init__(self, of_learned: Weights, weights: Weights) -> None:
        self.narrow = Residual(of_learned)
        self.widening, self.details = weights["in"], Details(part(weights, "details"), BAYER_COLORS)
        self.first, *self.fine = map(Block, blocks(weights, "blocks"))
        self.scale = Scale(weights["halving"], weights["coarse_details"], weights["doubling"])
        self.coarse = Blocks(weights, "coarse_blocks")
        self.tail = Convolution(weights["tail"])

    def __call__(self, mosaic: Grid) -> tuple[Grid, Grid]:
        (narrow, correction), inputs = self.narrow(mosaic), quarters(mosaic)
        widened = narrow.each(lambda plane, fresh: matmul(self.widening, [plane]) + fresh * 0.5, self.details(inputs))
        features = self.first(widened)
        coarse = self.coarse(self.scale.down(features, halved(color_of(inputs))))
        features = self.scale.up(features, coarse)
        for block in self.fine:
            features = block(features)
        return correction, correction + self.tail(features)


def interpolate(mosaic: Grid) -> Rgb:
    return corrected(mosaic, shipped(LargeResidual, "learned", "learned-large")(mosaic)[1])
