"""The network of `--denoise`: a U-Net over three scales that is given the noise level and the blur to undo.

The noise level enters only the gates. Without blur, the correction is an odd function of the local detail, so noise
cannot shift the mean level of a flat area.
"""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from networks.layers import (
    BAYER_COLORS,
    BILINEAR,
    RGB_COLORS,
    Block,
    Details,
    Filters,
    color_of,
    convolve,
    double,
    extend,
    halve,
    local_color,
    matrix,
    to_pixels,
    zero_mean,
)


class Blocks(nn.ModuleList):
    def __init__(self, width, count):
        super().__init__(Block(width, denoises=True) for _ in range(count))

    def forward(self, features, noise, variance):
        for block in self:
            bias = block.blur[:, 0, None, None] * variance + block.blur[:, 1, None, None] * variance**2
            features = block(features, noise, bias)
        return features


class Denoiser(nn.Module):
    """A denoiser for the four planes of a Bayer mosaic, or for the twelve of a picture from `any-pattern`.

    `widths` gives the number of channels at each scale, finest first. `down` and `up` give the number of blocks at each
    scale of the encoder and of the decoder.
    """

    def __init__(self, widths, down, up, bayer=True):
        super().__init__()
        self.colors = colors = BAYER_COLORS if bayer else RGB_COLORS
        self.bilinear = Filters(BILINEAR) if bayer else None
        self.details = Details(colors, widths[0])
        self.coarse_details = nn.ParameterList(matrix(width, 27) for width in widths[1:])
        steps = list(pairwise(widths))
        self.halving = nn.ParameterList(matrix(coarse, 4 * fine, 0.7) for fine, coarse in steps)
        self.doubling = nn.ParameterList(matrix(coarse, 4 * fine, 0.5) for fine, coarse in steps)
        self.down = nn.ModuleList(Blocks(width, count) for width, count in zip(widths, down, strict=True))
        self.up = nn.ModuleList(Blocks(width, count) for width, count in zip(widths[:-1], up, strict=True))
        self.tail, self.blur_tails = matrix(12, 9 * widths[0], 0.05), matrix(24, 9 * widths[0], 0.0)
        self.squares = matrix(widths[0], len(colors), 0.0)

    def _squared_details(self, planes, extended, variance):
        """Returns features of the squared deviations from the local mean.

        A lens blurs linear light, but the network sees its square root, in which bright areas spread further than dark
        ones. These even terms let the network model that asymmetry.
        """
        color = local_color(extended)
        level = torch.stack([color[:, channel] for channel in self.colors[::9]], 1)
        squares = variance * (planes - level).square() / (planes.abs() + level.abs() + 1e-12)
        return convolve(extend(squares), zero_mean(self.squares, self.details.means), 0)

    def forward(self, planes, noise, blur):
        """Denoises the planes. `noise` (per colour and cell) and `blur` (in pixels) are both standard deviations."""
        extended, color, variance = extend(planes), color_of(planes), blur**2
        features = self.details(extended) + self._squared_details(planes, extended, variance)
        features, skipped = self.down[0](features, noise, variance), []
        for level in range(2):
            skipped.append((features, noise))
            color, noise = functional.avg_pool2d(color, 2), functional.avg_pool2d(noise, 2)
            features = halve(features, color, self.halving[level], self.coarse_details[level])
            features = self.down[level + 1](features, noise, variance)
        for level in (1, 0):
            finer, noise = skipped[level]
            features = self.up[level](finer + double(features, self.doubling[level]), noise, variance)
        plain, first, second = convolve(features, torch.cat([self.tail, self.blur_tails])).chunk(3, 1)
        start = planes if self.bilinear is None else self.bilinear(extended)
        return to_pixels(start + plain + variance * (first + variance * second))
