"""The layers that the networks share. A plane of features has C channels for each 2 x 2 cell of pixels.

Training builds these same layers from PyTorch's parameters, so a constructor never changes its weights in place.
"""

import os
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from operator import itemgetter
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned import WEIGHTS_FOLDER
from demosaic.planes import BLUE, GREENS, RED, SITES, Grid, Plane, Rgb, matmul
from demosaic.planes.convolution import Convolution
from demosaic.planes.resolution import from_quarters

NEIGHBOURS = tuple(product((-1, 0, 1), (-1, 0, 1)))
# The colour of each value in a patch of 3 x 3 cells, for a Bayer mosaic and for a full-colour picture.
BAYER_COLORS = (0,) * 9 + (1,) * 18 + (2,) * 9
RGB_COLORS = (0,) * 36 + (1,) * 36 + (2,) * 36
# The twelve values of a cell as (channel, site), and the eight of them that a Bayer sensor does not measure.
EVERY_VALUE = tuple(product(range(3), SITES))
MISSING = ((1, RED), (1, BLUE), *((0, site) for site in (*GREENS, BLUE)), *((2, site) for site in (RED, *GREENS)))

Weights = dict[str, NDArray]
Network = TypeVar("Network")


@cache
def load_weights(name: str) -> Weights:
    with np.load(os.path.join(WEIGHTS_FOLDER, f"{name}.npz")) as archive:
        return {key: archive[key].astype(np.float64) for key in archive.files}


@cache
def shipped(network: Callable[..., Network], *names: str) -> Network:
    """Returns a network that is built from the package's weight files of these names."""
    return network(*map(load_weights, names))


def part(weights: Weights, prefix: str) -> Weights:
    """Returns the weights whose keys start with `prefix`, with the prefix removed."""
    return {key.removeprefix(f"{prefix}."): values for key, values in weights.items() if key.startswith(f"{prefix}.")}


def group_means(groups: Sequence[int]) -> NDArray:
    """Returns the 3 x K filters that average each of three groups. `groups` gives the group of each of K inputs."""
    member = np.equal.outer(range(3), groups)
    return member / member.sum(axis=1, keepdims=True)


def zero_mean(filters: NDArray, groups: Sequence[int]) -> NDArray:
    """Returns the M x K filters adjusted to sum to zero over each group, so that they do not respond to flat colour."""
    means = group_means(groups)
    return filters - filters @ (means > 0).T @ means


def bilinear_filters(wanted: Sequence[tuple[int, tuple[int, int]]]) -> NDArray:
    """Returns M x 36 filters that interpolate M values of a cell, given as (channel, site), from a Bayer patch."""
    filters = np.zeros((len(wanted), len(BAYER_COLORS)))
    for row, (channel, (y, x)) in enumerate(wanted):
        for column, (site, cell) in enumerate(product(SITES, NEIGHBOURS)):
            down, right = abs(2 * cell[0] + site[0] - y), abs(2 * cell[1] + site[1] - x)
            if BAYER_COLORS[column] == channel and max(down, right) <= 1:
                filters[row, column] = (1, 1 / 4, 0)[down + right] if channel == 1 else 0.5 ** (down + right)
    return filters


def patch(grids: Sequence[Grid], site: tuple[int, int] = (0, 0)) -> list[Plane]:
    """Returns the 3 x 3 neighbourhood of a site as 9 planes for each grid."""
    return [plane for grid in grids for plane in grid.around(site, NEIGHBOURS)]


def channel_grids(values: Grid) -> list[Grid]:
    """Returns a grid for each channel."""
    return [values.each(itemgetter(index)) for index in range(values[0, 0].channel_count)]


def pixels(like: Grid, values: Grid) -> Rgb:
    """Rearranges each cell's 12 channels, ordered as EVERY_VALUE, into a picture on the grid `like`."""
    parts = channel_grids(values)
    return Rgb(*(from_quarters(parts[first : first + len(SITES)], like) for first in (0, 4, 8)))


def with_missing(mosaic: Grid, missing: Sequence[Plane]) -> Rgb:
    """Assembles a picture from a Bayer mosaic and the eight values listed in MISSING."""
    rgb = Rgb(mosaic.only(RED), mosaic.only(*GREENS), mosaic.only(BLUE))
    for (channel, site), plane in zip(MISSING, missing, strict=True):
        rgb[channel][site] = plane
    return rgb


class Details:
    """The input layer. It applies C zero-sum filters to patches of the inputs, and scales each by the local hue."""

    def __init__(self, weights: Weights, colors: Sequence[int]) -> None:
        self.means, self.filters = group_means(colors), zero_mean(weights["filters"], colors)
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


class Gate:
    """A gate that multiplies each of C features by 0 to 2, based on all their magnitudes relative to the mean.

    It depends only on ratios, so its output scales with exposure. `matrix` is (C + 1) x C, or (C + 1) x (C + 3) if the
    gate also takes the noise level of each colour. Its last row computes the reference magnitude. `for_blur` is C x 2,
    and holds the biases that are multiplied by the blur's variance and by the square of that variance.
    """

    def __init__(self, weights: Weights, site_bias: NDArray | float = 0.0) -> None:
        gate, width = weights["gate"], len(weights["gate"])
        rows = gate - gate.mean(axis=1, keepdims=True) + (weights["gate_bias"] + site_bias)[:, None] / width
        self.matrix, self.for_blur = np.vstack([rows, np.full(width, 1 / width)]), weights.get("blur")
        if "noise" in weights:
            self.matrix = np.hstack([self.matrix, np.vstack([weights["noise"], [0, 1 / 4, 0]])])

    def __call__(self, features: Plane, noise: Plane | None = None, blur: Plane | None = None) -> Plane:
        mixed = matmul(self.matrix, [abs(features)] if noise is None else [abs(features), noise])
        activation, reference = mixed[:-1], mixed[-1]
        if not (noise is None or blur is None or self.for_blur is None):
            bias = blur * (reference - noise[1] * (1 / 4))
            activation += matmul(self.for_blur, [bias, bias * blur])
        return gated(features, activation, reference)


def gated(features: Plane, activation: Plane, reference: Plane) -> Plane:
    return features * (activation / (abs(activation) + reference + 1e-12) + 1)


class Block:
    """A residual block on C features: a convolution, a gate and a second convolution, added to the input."""

    def __init__(self, weights: Weights) -> None:
        self.first, self.second = Convolution(weights["first"], staggered=True), Convolution(weights["second"])
        self.gate = Gate(weights)

    def __call__(self, features: Grid, noise: Grid | None = None, blur: Grid | None = None) -> Grid:
        return features + self.second(self.first(features).each(self.gate, *filter(None, (noise, blur))))


def blocks(weights: Weights, name: str) -> list[Weights]:
    """Returns the weights of each block in the numbered list `name`."""
    count = sum(key.startswith(f"{name}.") and key.endswith(".first") for key in weights)
    return [part(weights, f"{name}.{index}") for index in range(count)]


class Blocks:
    """A sequence of residual blocks, which may be empty."""

    def __init__(self, weights: Weights, name: str) -> None:
        self.blocks = [Block(each) for each in blocks(weights, name)]

    def __call__(self, features: Grid, noise: Grid | None = None, blur: Grid | None = None) -> Grid:
        for block in self.blocks:
            features = block(features, noise, blur)
        return features
