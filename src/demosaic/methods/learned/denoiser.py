"""A U-Net that is told the noise, and demosaicks and denoises at once.

It works on blocks of 2, 4 and 8 pixels a side. The noise reaches only its gates, and the rest is odd in the details,
so noise cannot shift the level of a flat area.
"""

from collections.abc import Sequence
from functools import cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned.layers import (
    BAYER_COLOURS,
    EVERY_VALUE,
    RGB_COLOURS,
    Block,
    Details,
    Weights,
    bilinear_filters,
    blind_to_flat,
    blocks,
    cells,
    group_means,
    load_weights,
    part,
    patch,
)
from demosaic.planes import SITES, Grid, matmul, mean
from demosaic.planes.convolution import Convolution

PERIOD = 8, 8


def _halved(values: Grid) -> Grid:
    quarters = cells(values)
    return quarters[0].each(lambda *planes: mean(planes), *quarters[1:])


class _Scale:
    """The way down to the next coarser scale, and back up."""

    def __init__(self, halving: NDArray, details: NDArray, doubling: NDArray) -> None:
        coarse = len(halving)
        by_quarter = halving.reshape(coarse, -1, len(SITES)).transpose(0, 2, 1).reshape(coarse, -1)
        self.halving = np.hstack([by_quarter, Convolution(blind_to_flat(details, RGB_COLOURS[::4])).matrix])
        self.doubling = {site: doubling.reshape(coarse, -1, 2, 2)[:, :, site[0], site[1]].T for site in SITES}

    def down(self, features: Grid, coarse_colour: Grid) -> Grid:
        quarters = cells(features)
        return coarse_colour.by_site(
            lambda site: matmul(self.halving, [*(each[site] for each in quarters), *patch([coarse_colour], site)])
        )

    def up(self, fine: Grid, coarse: Grid) -> Grid:
        return fine.like(
            {
                (y, x): plane + matmul(self.doubling[y % 2, x % 2], [coarse[y // 2, x // 2]])
                for (y, x), plane in fine.items()
            }
        )


class _Blocks:
    """The blocks at one scale, on one way. There may be none."""

    def __init__(self, weights: Weights, name: str) -> None:
        self.blocks = [Block(each) for each in blocks(weights, name)]

    def __call__(self, features: Grid, noise: Grid) -> Grid:
        for block in self.blocks:
            features = block(features, noise)
        return features


class Denoiser:
    """Its inputs are K grids of 2 x 2 blocks: the 4 of a Bayer mosaic, or the 12 of a picture from `any-pattern`."""

    def __init__(self, name: str) -> None:
        weights = load_weights(name)
        is_bayer = weights["details.filters"].shape[1] == len(BAYER_COLOURS)
        colours = BAYER_COLOURS if is_bayer else RGB_COLOURS
        self.details, self.to_colour = Details(part(weights, "details"), colours), group_means(colours[::9])
        names = "halving", "coarse_details", "doubling"
        self.scales = [_Scale(*(weights[f"{name}.{level}"] for name in names)) for level in range(2)]
        self.down = [_Blocks(weights, f"down.{level}") for level in range(3)]
        self.up = [_Blocks(weights, f"up.{level}") for level in range(2)]
        self.tail = Convolution(weights["tail"])
        start = bilinear_filters(EVERY_VALUE) if is_bayer else np.eye(len(colours))[4::9]
        self.is_in_start = [column.any() for column in start.T]
        self.start = start[:, self.is_in_start]

    def levels(self, inputs: Sequence[Grid]) -> Grid:
        """3 channels: the mean of each colour round each block."""
        return inputs[0].by_site(lambda site: matmul(self.details.means, patch(inputs, site)))

    def __call__(self, inputs: Sequence[Grid], noise: Grid) -> Grid:
        """From the inputs, and 3 channels of the noise's deviation, to the 12 channels of EVERY_VALUE."""
        colour = inputs[0].each(lambda *planes: matmul(self.to_colour, planes), *inputs[1:])
        features, skipped = self.down[0](self.details(inputs), noise), []
        for scale, block in zip(self.scales, self.down[1:], strict=True):
            skipped.append((features, noise))
            colour, noise = _halved(colour), _halved(noise)
            features = block(scale.down(features, colour), noise)
        for scale, block, (finer, noise) in reversed(list(zip(self.scales, self.up, skipped, strict=True))):
            features = block(scale.up(finer, features), noise)
        correction = self.tail(features)
        start = inputs[0].by_site(lambda site: matmul(self.start, compress(patch(inputs, site), self.is_in_start)))
        return start + correction


denoiser = cache(Denoiser)
