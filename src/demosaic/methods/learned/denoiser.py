"""A U-Net that is given the noise and the lens's blur, and demosaicks, denoises and sharpens at once.

It works on blocks of 2, 4 and 8 pixels a side. The noise reaches only its gates, and without blur the rest is odd in
the details, so noise cannot shift the level of a flat area.
"""

from collections.abc import Sequence
from functools import cache
from itertools import compress

import numpy as np

from demosaic.methods.learned.layers import (
    BAYER_COLORS,
    EVERY_VALUE,
    RGB_COLORS,
    Blocks,
    Details,
    bilinear_filters,
    blind_to_flat,
    load_weights,
    part,
    patch,
)
from demosaic.methods.learned.scales import Scale, color_of, halved
from demosaic.planes import Grid, Plane, matmul
from demosaic.planes.convolution import Convolution

PERIOD = 8, 8


class Denoiser:
    """Its inputs are K grids of 2 x 2 blocks: the 4 of a Bayer mosaic, or the 12 of a picture from `any-pattern`."""

    def __init__(self, name: str) -> None:
        weights = load_weights(name)
        is_bayer = weights["details.filters"].shape[1] == len(BAYER_COLORS)
        colors = BAYER_COLORS if is_bayer else RGB_COLORS
        self.details = Details(part(weights, "details"), colors)
        self.squares = Convolution(blind_to_flat(weights["squares"], colors))
        self.as_channels, self.color_of_inputs = np.eye(len(colors) // 9), np.eye(3)[list(colors[::9])]
        names = "halving", "coarse_details", "doubling"
        self.scales = [Scale(*(weights[f"{name}.{level}"] for name in names)) for level in range(2)]
        self.down = [Blocks(weights, f"down.{level}") for level in range(3)]
        self.up = [Blocks(weights, f"up.{level}") for level in range(2)]
        self.tail = Convolution(weights["tail"])
        self.tails = Convolution(np.vstack([weights["tail"], weights["blur_tails"]]))
        start = bilinear_filters(EVERY_VALUE) if is_bayer else np.eye(len(colors))[4::9]
        self.is_in_start = [column.any() for column in start.T]
        self.start = start[:, self.is_in_start]

    def levels(self, inputs: Sequence[Grid]) -> Grid:
        """3 channels: the mean of each colour round each block."""
        return inputs[0].by_site(lambda site: matmul(self.details.means, patch(inputs, site)))

    def _squared_details(self, level: Plane, *planes: Plane) -> Plane:
        """A lens blurs light and not its square root, so bright spreads further than dark. These tell them apart."""
        samples, local = matmul(self.as_channels, planes), matmul(self.color_of_inputs, [level])
        return (samples - local).square() / (abs(samples) + abs(local) + 1e-12)

    def _correction(self, features: Grid, blur: Grid | None) -> Grid:
        """With blur, it is a polynomial in the blur's variance."""
        if blur is None:
            return self.tail(features)
        return self.tails(features).each(lambda terms, v: terms[:12] + v * (terms[12:24] + v * terms[24:]), blur)

    def __call__(self, inputs: Sequence[Grid], noise: Grid, blur: Grid | None = None) -> Grid:
        """From the inputs to the 12 channels of EVERY_VALUE.

        `noise` has 3 channels of its standard deviation, and `blur` is the variance of the blur to undo at each block.
        """
        color, features = color_of(inputs), self.details(inputs)
        if blur:
            features += self.squares(self.levels(inputs).each(self._squared_details, *inputs) * blur)
        features, skipped = self.down[0](features, noise, blur), []
        for scale, block in zip(self.scales, self.down[1:], strict=True):
            skipped.append((features, noise, blur))
            color, noise, blur = halved(color), halved(noise), halved(blur) if blur else None
            features = block(scale.down(features, color), noise, blur)
        for scale, block, (finer, noise, blur) in reversed(list(zip(self.scales, self.up, skipped, strict=True))):
            features = block(scale.up(finer, features), noise, blur)
        correction = self._correction(features, blur)
        start = inputs[0].by_site(lambda site: matmul(self.start, compress(patch(inputs, site), self.is_in_start)))
        return start + correction


denoiser = cache(Denoiser)
