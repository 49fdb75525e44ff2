"""The layers that the networks share. A plane of features has C channels for each 2 x 2 cell of pixels.

`scripts/training/networks/` has the same layers in PyTorch, and the weights go by their names there.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned import WEIGHTS_FOLDER
from demosaic.planes import BLUE, GREENS, RED, SITES, Grid, Plane, Rgb, matmul
from demosaic.planes.convolution import Convolution as Convolution

NEIGHBOURS = tuple(product((-1, 0, 1), (-1, 0, 1)))
# The colour of each value in a patch of 3 x 3 cells: of a Bayer mosaic, and of a full-colour picture.
BAYER_COLORS = (0,) * 9 + (1,) * 18 + (2,) * 9
RGB_COLORS = (0,) * 36 + (1,) * 36 + (2,) * 36
# The twelve values of a cell as channel and site, and the eight of them that a Bayer sensor lacks.
EVERY_VALUE = tuple(product(range(3), SITES))
MISSING = ((1, RED), (1, BLUE), *((0, site) for site in (*GREENS, BLUE)), *((2, site) for site in (RED, *GREENS)))

Weights = dict[str, NDArray]


@cache
def load_weights(name: str) -> Weights:
    with np.load(os.path.join(WEIGHTS_FOLDER, f"{name}.npz")) as archive:
        return {key: archive[key].astype(np.float64) for key in archive.files}


def part(weights: Weights, prefix: str) -> Weights:
    """The weights of one layer, without its name."""
    return {key.removeprefix(f"{prefix}."): values for key, values in weights.items() if key.startswith(f"{prefix}.")}


def group_means(groups: Sequence[int]) -> NDArray:
    """3 x K: the filters for the mean of each of the three groups that K inputs fall into."""
    member = np.equal.outer(range(3), groups)
    return member / member.sum(axis=1, keepdims=True)


def blind_to_flat(filters: NDArray, groups: Sequence[int]) -> NDArray:
    """M x K filters, made to sum to zero over each group, so that a flat area excites nothing."""
    means = group_means(groups)
    return filters - filters @ (means > 0).T @ means


def bilinear_filters(wanted: Sequence[tuple[int, tuple[int, int]]]) -> NDArray:
    """M x 36: the bilinear estimate of M values of a cell, each given as channel and site, from a Bayer patch."""
    filters = np.zeros((len(wanted), len(BAYER_COLORS)))
    for row, (channel, (y, x)) in enumerate(wanted):
        for column, (site, cell) in enumerate(product(SITES, NEIGHBOURS)):
            down, right = abs(2 * cell[0] + site[0] - y), abs(2 * cell[1] + site[1] - x)
            if BAYER_COLORS[column] == channel and max(down, right) <= 1:
                filters[row, column] = (1, 1 / 4, 0)[down + right] if channel == 1 else 0.5 ** (down + right)
    return filters


def patch(grids: Sequence[Grid], site: tuple[int, int] = (0, 0)) -> list[Plane]:
    """9 planes for each grid: its 3 x 3 values round a site."""
    return [plane for grid in grids for plane in grid.around(site, NEIGHBOURS)]


def cells(picture: Grid, size: int = 2) -> list[Grid]:
    """A grid for each place in a block of size x size pixels. Their own "pixels" are those blocks."""
    down, across = (length // size for length in picture.period)
    pattern = picture.pattern.repeated_to((down, across))
    return [
        Grid({(y, x): picture[size * y + row, size * x + column] for y in range(down) for x in range(across)}, pattern)
        for row, column in product(range(size), repeat=2)
    ]


def pixels(like: Grid, values: Grid) -> Rgb:
    """From the 12 channels of each 2 x 2 cell, in the order of EVERY_VALUE, to a picture on the grid `like`."""

    def channel(index: int) -> Grid:
        return like.like({(y, x): values[y // 2, x // 2][4 * index + 2 * (y % 2) + x % 2] for y, x in like})

    return Rgb(*map(channel, range(3)))


def with_missing(mosaic: Grid, missing: Sequence[Plane]) -> Rgb:
    """A Bayer mosaic and the eight values of MISSING make a picture."""
    rgb = Rgb(mosaic.only(RED), mosaic.only(*GREENS), mosaic.only(BLUE))
    for (channel, site), plane in zip(MISSING, missing, strict=True):
        rgb[channel][site] = plane
    return rgb


class Details:
    """From the patches of K grids to C features: filters that are blind to flat colour, scaled by the local hue."""

    def __init__(self, weights: Weights, colors: Sequence[int]) -> None:
        self.means, self.filters = group_means(colors), blind_to_flat(weights["filters"], colors)
        self.hue_in, self.hue_out = weights["hue_in"], weights["hue_out"]
        self.hue_bias, self.ones = weights["hue_bias"] - self.hue_in.sum(axis=1) / 3, np.ones(len(self.filters))

    def __call__(self, inputs: Sequence[Grid]) -> Grid:
        def details(site: tuple[int, int]) -> Plane:
            values = patch(inputs, site)
            red, green, blue = (color := matmul(self.means, values)).channels()
            hue = color / (abs(red) + abs(green) + abs(blue) + 1e-12)
            strength = matmul(self.hue_out, [matmul(self.hue_in, [hue], self.hue_bias).clip(0)], self.ones)
            return strength * matmul(self.filters, values)

        return inputs[0].by_site(details)


@dataclass(frozen=True)
class Gate:
    """Multiplies each of C features by 0 to 2, going by the sizes of all of them against their mean.

    It sees only ratios, so the result scales with exposure. `matrix` is (C + 1) x C, or (C + 1) x (C + 3) if it is told
    the noise in each colour. Its last row gives the size that counts as usual. `for_blur` is C x 2: the biases that
    go with the variance of the blur, and with its square.
    """

    matrix: NDArray
    for_blur: NDArray | None

    @classmethod
    def of(cls, weights: Weights, lean: NDArray | float = 0.0) -> "Gate":
        gate, width = weights["gate"], len(weights["gate"])
        drives = gate - gate.mean(axis=1, keepdims=True) + (weights["gate_bias"] + lean)[:, None] / width
        matrix = np.vstack([drives, np.full(width, 1 / width)])
        if "noise" in weights:
            matrix = np.hstack([matrix, np.vstack([weights["noise"], [0, 1 / 4, 0]])])
        return cls(matrix.astype(np.float32), weights.get("blur"))

    def __call__(self, features: Plane, noise: Plane | None = None, blur: Plane | None = None) -> Plane:
        mixed = matmul(self.matrix, [abs(features)] if noise is None else [abs(features), noise])
        drive, usual = mixed[:-1], mixed[-1]
        if not (noise is None or blur is None or self.for_blur is None):
            bias = blur * (usual - noise[1] * (1 / 4))
            drive += matmul(self.for_blur, [bias, bias * blur])
        return features * (drive / (abs(drive) + usual + 1e-12) + 1)


class Block:
    """From C features to C: adds a convolution of a gated convolution. `leans` is C x rows x columns of sites."""

    def __init__(self, weights: Weights, leans: NDArray | None = None) -> None:
        self.first, self.second = Convolution(weights["first"], staggered=True), Convolution(weights["second"])
        self.gate = Gate.of(weights)
        places = () if leans is None else np.ndindex(leans.shape[1:])
        self.gates = {site: Gate.of(weights, leans[:, site[0], site[1]]) for site in places if leans is not None}

    def __call__(self, features: Grid, noise: Grid | None = None, blur: Grid | None = None) -> Grid:
        inner, given = self.first(features), [each for each in (noise, blur) if each]
        gated = inner.by_site(
            lambda site: self.gates.get(site, self.gate)(inner[site], *(each[site] for each in given))
        )
        return features + self.second(gated)


def blocks(weights: Weights, name: str) -> list[Weights]:
    """The weights of each block in a numbered list."""
    count = sum(key.startswith(f"{name}.") and key.endswith(".first") for key in weights)
    return [part(weights, f"{name}.{index}") for index in range(count)]


class Blocks:
    """The blocks of a numbered list, which run one after another. There may be none."""

    def __init__(self, weights: Weights, name: str) -> None:
        self.blocks = [Block(each) for each in blocks(weights, name)]

    def __call__(self, features: Grid, noise: Grid | None = None, blur: Grid | None = None) -> Grid:
        for block in self.blocks:
            features = block(features, noise, blur)
        return features
