"""The network of `learned-small`. Channels come before the batch here, so that each layer is one matrix product."""

import math

import torch
from torch import nn
from torch.nn import functional

from networks.layers import BAYER_COLORS, BILINEAR, MISSING, assemble, extend, group_means, matrix, zero_mean

# Contrast below this fraction of the brightness is treated as zero.
FLOOR = 5e-4
SITES = (0, 0), (0, 1), (1, 0), (1, 1)
# The second stage's inputs are 3 x 3 values of R - G, 3 x 3 of B - G, and the 4 x 4 greens round the cell.
SECOND_GROUPS = (0,) * 9 + (2,) * 9 + (1,) * 16
SECOND_INPUTS = [*range(18)] + [
    18 + 9 * (2 * y + x) + 3 * (1 - y + down) + 1 - x + right for y, x in SITES for down, right in SITES
]


def difference_fill():
    """Returns the second stage's 8 x 34 fixed filters, which add bilinear colour differences to green."""
    filters = torch.zeros(len(MISSING), len(SECOND_GROUPS))
    for row, plane in enumerate(MISSING):
        channel, site = divmod(plane, 4)
        filters[row, 18 + 5 * site] = 1
        if channel != 1:
            filters[row, :18] = BILINEAR[plane, torch.tensor(BAYER_COLORS) != 1]
    return filters


def rough_log(values):
    """Approximates the logarithm from a float's bits, as the product does. The gradient is the true logarithm's."""
    fixed = values.detach()
    return (fixed.view(torch.int32) - 127 * 2**23) * (math.log(2) / 2**23) + (values - fixed) / fixed


def mix(weights, channels):
    return torch.tensordot(weights, channels, 1)


def patches(planes, wanted):
    height, width = planes[0].shape[1:]
    extended = [extend(plane) for plane in planes]
    return torch.stack([extended[n // 9][:, n // 3 % 3 :, n % 3 :][:, :height, :width] for n in wanted])


class Stage(nn.Module):
    """One stage: a linear estimate, plus candidate corrections that are gated by the local contrast."""

    def __init__(self, groups, base, pooled, local, hidden, candidates, carried=0):
        super().__init__()
        self.means, self.base = (nn.Buffer(each, persistent=False) for each in (group_means(groups), base))
        self.sizes = [pooled, local, candidates, len(base)]
        self.filters = matrix(sum(self.sizes), len(groups))
        self.filters.data[-len(base) :] = 0
        self.hidden, self.hidden_bias = matrix(hidden, pooled + local + 3, 0.7), nn.Parameter(torch.zeros(hidden))
        self.carry = matrix(hidden, carried, 0.5) if carried else None
        self.gate, self.gate_bias = matrix(candidates, hidden, 0.7), nn.Parameter(torch.zeros(candidates))
        self.out = matrix(len(base), candidates, 0.1)

    def forward(self, patch, floor, log_color, carried=None):
        pooled, local, candidates, linear = mix(zero_mean(self.filters, self.means), patch).split(self.sizes)
        pooled = functional.pad(pooled.abs(), (1, 1, 1, 1))
        pooled = pooled[..., :-2, :] + pooled[..., 1:-1, :] + pooled[..., 2:, :]
        pooled = (pooled[..., :-2] + pooled[..., 1:-1] + pooled[..., 2:]) / 9
        levels = torch.cat([rough_log(torch.cat([pooled, local.abs()]) + floor), log_color])
        # The inputs are logarithms, so rows that sum to zero depend only on ratios and not on exposure.
        hidden = mix(self.hidden - self.hidden.mean(1, keepdim=True), levels) + self.hidden_bias.view(-1, 1, 1, 1)
        hidden = (hidden if carried is None else hidden + mix(self.carry, carried)).relu()
        gates = functional.softsign(mix(self.gate, hidden) + self.gate_bias.view(-1, 1, 1, 1))
        return mix(self.base, patch) + linear + mix(self.out, gates * candidates), hidden


class Small(nn.Module):
    """A network in two stages, which estimates first the missing greens and then all missing values."""

    def __init__(self):
        super().__init__()
        self.green = Stage(BAYER_COLORS, BILINEAR[MISSING[:2]], pooled=6, local=2, hidden=12, candidates=6)
        # The attribute is spelt as its keys in the weight file are.
        self.colour = Stage(SECOND_GROUPS, difference_fill(), pooled=3, local=3, hidden=16, candidates=14, carried=12)

    def forward(self, planes):
        red, first_green, second_green, blue = planes.transpose(0, 1).contiguous()
        patch = patches([red, first_green, second_green, blue], range(36))
        color = mix(self.green.means, patch).abs()
        floor = FLOOR * color.sum(0) + 1e-12
        log_color = rough_log(color / 4 + floor)
        (at_red, at_blue), hidden = self.green(patch, floor, log_color)
        patch = patches([red - at_red, blue - at_blue, at_red, first_green, second_green, at_blue], SECOND_INPUTS)
        missing, _ = self.colour(patch, floor, log_color, hidden)
        return [assemble(planes, missing.transpose(0, 1))]
