"""`--denoise`: a U-Net over three scales that is told the noise.

The noise reaches only the gates, and the result is odd in the details, so noise cannot shift a flat area's level.
"""

from itertools import pairwise

from torch import nn
from torch.nn import functional

from networks.layers import (
    BAYER_COLOURS,
    BILINEAR,
    RGB_COLOURS,
    Block,
    Details,
    blind_to_flat,
    convolve,
    extend,
    group_means,
    matrix,
    to_pixels,
)


def halve(features, weights):
    return functional.conv2d(features, weights.view(len(weights), -1, 2, 2), stride=2)


def double(features, weights):
    return functional.conv_transpose2d(features, weights.view(len(weights), -1, 2, 2), stride=2)


class Blocks(nn.ModuleList):
    def __init__(self, width, count):
        super().__init__(Block(width, told_noise=True) for _ in range(count))

    def forward(self, features, noise):
        for block in self:
            features = block(features, noise)
        return features


class Denoiser(nn.Module):
    """Takes the four planes of a Bayer mosaic, or the twelve of a picture that `any-pattern` made.

    `widths` are the channels at each scale, from the finest. `down` and `up` count the blocks there, on each way.
    """

    def __init__(self, widths, down, up, bayer=True):
        super().__init__()
        self.bayer = bayer
        colours = BAYER_COLOURS if bayer else RGB_COLOURS
        self.to_colour, self.means = group_means(colours[::9]), group_means(RGB_COLOURS[::4])
        self.details = Details(colours, widths[0])
        self.coarse_details = nn.ParameterList(matrix(width, 27) for width in widths[1:])
        steps = list(pairwise(widths))
        self.halving = nn.ParameterList(matrix(coarse, 4 * fine, 0.7) for fine, coarse in steps)
        self.doubling = nn.ParameterList(matrix(coarse, 4 * fine, 0.5) for fine, coarse in steps)
        self.down = nn.ModuleList(Blocks(width, count) for width, count in zip(widths, down, strict=True))
        self.up = nn.ModuleList(Blocks(width, count) for width, count in zip(widths[:-1], up, strict=True))
        self.tail = matrix(12, 9 * widths[0], 0.05)

    def forward(self, planes, noise):
        """`noise` is the deviation of each colour in each cell. The result is the picture."""
        extended = extend(planes)
        colour = functional.conv2d(planes, self.to_colour[:, :, None, None])
        features = self.down[0](self.details(extended), noise)
        skipped = []
        for level in range(2):
            skipped.append((features, noise))
            colour, noise = functional.avg_pool2d(colour, 2), functional.avg_pool2d(noise, 2)
            details = convolve(extend(colour), blind_to_flat(self.coarse_details[level], self.means), 0)
            features = self.down[level + 1](halve(features, self.halving[level]) + details, noise)
        for level in (1, 0):
            finer, noise = skipped[level]
            features = self.up[level](finer + double(features, self.doubling[level]), noise)
        start = convolve(extended, BILINEAR, 0) if self.bayer else planes
        return to_pixels(start + convolve(features, self.tail))
