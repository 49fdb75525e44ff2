"""The networks of `learned` and `learned-large`. The large one builds on the other, so one run trains both."""

import torch
from torch import nn
from torch.nn import functional

from networks.layers import (
    BAYER_COLORS,
    BILINEAR,
    MEASURED,
    MISSING,
    Block,
    Details,
    Filters,
    assemble,
    color_of,
    convolve,
    double,
    extend,
    halve,
    matrix,
    mix,
    to_cells,
    to_pixels,
)


def contrast(planes):
    """Returns, for each missing value, the largest range of any one colour in the 5 x 5 pixels round it."""

    def highest(samples):
        sparse = samples.new_full((len(samples), 12, *samples.shape[2:]), -torch.inf)
        sparse[:, MEASURED] = samples
        return functional.max_pool2d(to_pixels(sparse), 5, 1, 2)

    widest = (highest(planes) + highest(-planes)).amax(1, keepdim=True)
    return to_cells(widest).repeat(1, 3, 1, 1)[:, MISSING]


class Residual(nn.Module):
    def __init__(self, width=32, blocks=4, large_width=48, large_blocks=4, coarse_width=80, coarse_blocks=3):
        super().__init__()
        self.bilinear = Filters(BILINEAR[MISSING])
        self.details = Details(BAYER_COLORS, width)
        self.blocks = nn.Sequential(*(Block(width) for _ in range(blocks)))
        self.tail = matrix(8, 9 * width, 0.05)
        self.large_details = Details(BAYER_COLORS, large_width)
        self.large_in = matrix(large_width, width)
        self.large_blocks = nn.ModuleList(Block(large_width) for _ in range(large_blocks))
        self.large_halving, self.large_doubling = (matrix(coarse_width, 4 * large_width, gain) for gain in (0.7, 0.1))
        self.large_coarse_details = matrix(coarse_width, 27)
        self.large_coarse_blocks = nn.Sequential(*(Block(coarse_width) for _ in range(coarse_blocks)))
        self.large_tail = matrix(8, 9 * large_width, 0.02)

    def forward(self, planes):
        """Returns the pictures of `learned` and of `learned-large`, given the four Bayer planes."""
        extended = extend(planes)
        features = self.blocks(self.details(extended))
        first = convolve(features, self.tail).float()
        features = self.large_blocks[0](mix(features, self.large_in) + self.large_details(extended) / 2)
        color = functional.avg_pool2d(color_of(planes), 2)
        coarse = self.large_coarse_blocks(halve(features, color, self.large_halving, self.large_coarse_details))
        features = features + double(coarse, self.large_doubling)
        for block in list(self.large_blocks)[1:]:
            features = block(features)
        corrections = [first, first + convolve(features, self.large_tail)]
        # The limit is left out in training, because it rarely applies and would stop the gradient where it does.
        if not self.training:
            limit = contrast(planes)
            corrections = [correction.clamp(-limit, limit) for correction in corrections]
        bilinear = self.bilinear(extended)
        return [assemble(planes, bilinear + correction) for correction in corrections]
