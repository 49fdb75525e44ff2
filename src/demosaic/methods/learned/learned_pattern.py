"""A residual network that corrects `any-pattern` on X-Trans and quad Bayer.

It works on blocks of 2 x 2 pixels. Both patterns share the residual blocks. The layers before and after them, and an
extra bias of each gate, depend on the block's position in the pattern.
"""

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.classic import any_pattern
from demosaic.methods.learned.layers import (
    RGB_COLORS,
    Details,
    Gate,
    Weights,
    blocks,
    gated,
    part,
    pixels,
    shipped,
)
from demosaic.planes import Grid, Plane, Rgb
from demosaic.planes.convolution import Convolution
from demosaic.planes.resolution import quarters
from demosaic.planes.site_products import SiteMatrices

_WEIGHTS_OF_FAMILY = {"X-Trans": "places.xtrans", "quad Bayer": "places.quad"}


class _SiteBlock:
    """A residual block whose gate has an extra bias at each site. `biases` is C x rows x columns."""

    def __init__(self, weights: Weights, biases: NDArray) -> None:
        self.first, self.second = Convolution(weights["first"], staggered=True), Convolution(weights["second"])
        gates = {(y, x): Gate(weights, biases[:, y, x]) for y, x in np.ndindex(biases.shape[1:])}
        self.mixing = SiteMatrices({site: gate.matrix for site, gate in gates.items()})

    def __call__(self, features: Grid) -> Grid:
        inner = self.first(features)
        mixed = self.mixing(inner.each(Plane.__abs__))
        return features + self.second(inner.each(lambda plane, mix: gated(plane, mix[:-1], mix[-1]), mixed))


class _FamilyLayers:
    """The layers that are particular to one family of patterns, whose own weights are `own`."""

    def __init__(self, weights: Weights, own: Weights) -> None:
        side = own["lean"].shape[-1]

        def by_site(name: str) -> SiteMatrices:
            matrices = own[name].reshape(side, side, *weights[name].shape) + weights[name]
            return SiteMatrices({(y, x): matrices[y, x] for y, x in np.ndindex(side, side)})

        self.head, self.tail = by_site("head"), by_site("tail")
        self.body = list(map(_SiteBlock, blocks(weights, "blocks"), own["lean"]))


class PatternResidual:
    """The network. It corrects the picture that `any-pattern` makes of a mosaic, and keeps the measured samples."""

    def __init__(self, weights: Weights) -> None:
        self.details, self.ending = Details(part(weights, "details"), RGB_COLORS), Convolution(weights["ending"])
        self.families = {
            family: _FamilyLayers(weights, part(weights, prefix)) for family, prefix in _WEIGHTS_OF_FAMILY.items()
        }

    def __call__(self, mosaic: Grid, estimate: Rgb) -> Rgb:
        layers = self.families[mosaic.pattern.family]
        features = layers.head(self.details([grid for channel in estimate for grid in quarters(channel)]))
        for block in layers.body:
            features = block(features)
        correction = pixels(mosaic, layers.tail(self.ending(features)))

        def corrected(channel: int) -> Grid:
            measured = [site for site in mosaic if mosaic.color_at(site) == channel]
            return (estimate[channel] + correction[channel]).replacing(mosaic.only(*measured))

        return Rgb(*map(corrected, range(3)))


def interpolate(mosaic: Grid) -> Rgb:
    return shipped(PatternResidual, "learned-pattern")(mosaic, any_pattern.interpolate(mosaic))
