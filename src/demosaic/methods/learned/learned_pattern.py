"""A residual network that corrects `any-pattern` on X-Trans and quad Bayer.

It works on blocks of 2 x 2 pixels. Both patterns share the residual blocks. The layers before and after them, and an
extra bias of each gate, depend on the block's position in the pattern.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.classic import any_pattern
from demosaic.methods.learned.layers import (
    RGB_COLORS,
    Block,
    Convolution,
    Details,
    blocks,
    cells,
    load_weights,
    part,
    pixels,
)
from demosaic.planes import Grid, Rgb, Site, matmul

_WEIGHTS_OF_FAMILY = {"X-Trans": "places.xtrans", "quad Bayer": "places.quad"}


class _Layers(NamedTuple):
    details: Details
    heads: dict[Site, NDArray]
    body: list[Block]
    ending: Convolution
    tails: dict[Site, NDArray]


@cache
def _layers(family: str) -> _Layers:
    weights = load_weights("learned-pattern")
    own = part(weights, _WEIGHTS_OF_FAMILY[family])
    gate_biases = own["lean"]
    side = gate_biases.shape[-1]

    def by_place(name: str) -> dict[Site, NDArray]:
        matrices = own[name].reshape(side, side, *weights[name].shape) + weights[name]
        return {(y, x): matrices[y, x] for y, x in np.ndindex(side, side)}

    body = [Block(each, biases) for each, biases in zip(blocks(weights, "blocks"), gate_biases, strict=True)]
    details = Details(part(weights, "details"), RGB_COLORS)
    return _Layers(details, by_place("head"), body, Convolution(weights["ending"]), by_place("tail"))


def _mixed_by_place(features: Grid, matrices: dict[Site, NDArray]) -> Grid:
    return features.by_site(lambda place: matmul(matrices[place], [features[place]]))


def interpolate(mosaic: Grid) -> Rgb:
    layers, estimate = _layers(mosaic.pattern.family), any_pattern.interpolate(mosaic)
    features = _mixed_by_place(layers.details([grid for channel in estimate for grid in cells(channel)]), layers.heads)
    for block in layers.body:
        features = block(features)
    correction = pixels(mosaic, _mixed_by_place(layers.ending(features), layers.tails))

    def corrected(channel: int) -> Grid:
        measured = [site for site in mosaic if mosaic.color_at(site) == channel]
        return (estimate[channel] + correction[channel]).replacing(mosaic.only(*measured))

    return Rgb(*map(corrected, range(3)))
