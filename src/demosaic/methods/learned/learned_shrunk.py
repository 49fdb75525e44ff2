"""A narrower `learned-small`, for a picture that will be shrunk. It is trained on the detail that shrinking leaves."""

from demosaic.methods.learned.layers import Weights, shipped
from demosaic.methods.learned.learned_small import TwoStages
from demosaic.planes import Grid, Rgb


def network(weights: Weights) -> TwoStages:
    return TwoStages(weights, local=2)


def interpolate(mosaic: Grid) -> Rgb:
    return shipped(network, "learned-shrunk")(mosaic)
