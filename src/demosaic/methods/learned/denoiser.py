"""A U-Net that demosaicks, denoises and sharpens at once, given the noise level and the lens's blur.

It works on blocks of 2, 4 and 8 pixels a side. The noise level enters only its gates. Without blur, the correction is
an odd function of the local detail, so noise cannot shift the mean level of a flat area.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from demosaic.methods.learned.layers import (
    BAYER_COLORS,
    EVERY_VALUE,
    RGB_COLORS,
    Blocks,
    Details,
    Weights,
    bilinear_filters,
    part,
    patch,
    zero_mean,
)
from demosaic.methods.learned.scales import Scale, color_of, halved
from demosaic.planes import Grid, Plane, matmul
from demosaic.planes.convolution import Convolution

PERIOD = 8, 8


class Denoiser:
    """The denoising network. Its inputs are a grid for each value of a 2 x 2 block.

    That makes 4 grids for a Bayer mosaic, and 12 for a picture from `any-pattern`.
    """

    def __init__(self, weights: Weights) -> None:
        is_bayer = weights["details.filters"].shape[1] == len(BAYER_COLORS)
        colors = BAYER_COLORS if is_bayer else RGB_COLORS
        self.details = Details(part(weights, "details"), colors)
        self.squares = Convolution(zero_mean(weights["squares"], colors))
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
        """Returns three channels with the mean of each colour round each block."""
        return inputs[0].by_site(lambda site: matmul(self.details.means, patch(inputs, site)))

    def _squared_details(self, level: Plane, *planes: Plane) -> Plane:
        """Returns the squared deviations from the local mean, normalised by brightness.

        A lens blurs linear light, but the network sees its square root, in which bright areas spread further than dark
        ones. These even terms let the network model that asymmetry.
        """
        samples, local = matmul(self.as_channels, planes), matmul(self.color_of_inputs, [level])
        return (samples - local).square() / (abs(samples) + abs(local) + 1e-12)

    def first_features(self, inputs: Sequence[Grid], blur: Grid | None) -> Grid:
        features = self.details(inputs)
        if blur:
            features += self.squares(self.levels(inputs).each(self._squared_details, *inputs) * blur)
        return features

    def through_scales(self, features: Grid, color: Grid, noise: Grid, blur: Grid | None) -> Grid:
        """Returns the features after the way down to the coarsest scale and back up."""
        features, skipped = self.down[0](features, noise, blur), []
        for scale, block in zip(self.scales, self.down[1:], strict=True):
            skipped.append((features, noise, blur))
            color, noise, blur = halved(color), halved(noise), halved(blur) if blur else None
            features = block(scale.down(features, color), noise, blur)
        for scale, block, (finer, noise, blur) in reversed(list(zip(self.scales, self.up, skipped, strict=True))):
            features = block(scale.up(finer, features), noise, blur)
        return features

    def _correction(self, features: Grid, blur: Grid | None) -> Grid:
        """Returns the correction to the initial estimate. With blur, it is a quadratic in the blur's variance."""
        if blur is None:
            return self.tail(features)
        return self.tails(features).each(lambda terms, v: terms[:12] + v * (terms[12:24] + v * terms[24:]), blur)

    def __call__(self, inputs: Sequence[Grid], noise: Grid, blur: Grid | None = None) -> Grid:
        """Runs the network, and returns 12 channels in the order of EVERY_VALUE.

        `noise` holds the noise's standard deviation for each colour. `blur` is the variance of the blur to undo at each
        block.
        """
        features = self.through_scales(self.first_features(inputs, blur), color_of(inputs), noise, blur)
        correction = self._correction(features, blur)
        start = inputs[0].by_site(lambda site: matmul(self.start, compress(patch(inputs, site), self.is_in_start)))
        return start + correction
