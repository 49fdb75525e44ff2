"""The two networks in PyTorch. `demosaic.methods.learned.learned` and `learned_small` run the same sums in numpy."""

import torch
from demosaic.methods.learned.network import PATCH_COLOURS, bilinear_filters
from torch import nn
from torch.nn import functional

from demosaic.methods.learned.learned_small import FLOOR, SECOND_GROUPS, difference_fill
from demosaic.planes import SITES

# Rows of the 12 planes (channel, then site of the RGGB cell) that the sensor measures, and the rest.
MEASURED = [0, 5, 6, 11]
MISSING = [4, 7, 1, 2, 3, 8, 9, 10]


def matrix(rows, columns, gain=1.0):
    return nn.Parameter(torch.randn(rows, columns) * gain / columns**0.5)


def convolve(planes, weights, padding=1):
    kernels = weights.view(len(weights), planes.shape[1], 3, 3)
    return functional.conv2d(planes, kernels.contiguous(memory_format=torch.channels_last), padding=padding)


def blend(planes, weights, bias=None):
    return functional.conv2d(planes, weights[:, :, None, None], bias)


def group_means(groups):
    """3 x n: the mean of each of the three groups that the inputs fall into."""
    member = functional.one_hot(torch.tensor(groups), 3).float().T
    return member / member.sum(1, keepdim=True)


def blind_to_flat(weights, groups):
    """Make each kernel sum to zero over each group, so that a flat area excites nothing."""
    means = group_means(groups)
    return weights - weights @ (means > 0).float().T @ means


BILINEAR = torch.tensor(bilinear_filters()).float()
DIFFERENCE_FILL = torch.tensor(difference_fill()).float()
# Where the second stage's inputs lie in the 3 x 3 patches of R - G, B - G and the four planes of green.
SECOND_INPUTS = [*range(18)] + [
    18 + 9 * (2 * y + x) + 3 * (1 - y + down) + 1 - x + right for y, x in SITES for down, right in SITES
]


def sample(rgb):
    return functional.pixel_unshuffle(rgb, 2)[:, MEASURED].contiguous(memory_format=torch.channels_last)


def assemble(planes, missing):
    order = torch.tensor(MEASURED + MISSING).argsort()
    return functional.pixel_shuffle(torch.cat([planes, missing], 1)[:, order].contiguous(), 2)


def mirror(planes):
    return functional.pad(planes, (1, 1, 1, 1), mode="replicate")


def self_gated(features, weights, bias):
    sizes = features.abs()
    usual = sizes.mean(1, keepdim=True)
    drive = blend(sizes, weights - weights.mean(1, keepdim=True) + bias[:, None] / len(bias))
    return features * (1 + drive / (drive.abs() + (usual + 1e-5)))


class Residual(nn.Module):
    """Residual blocks on the mosaic's details. Gates see only ratios, so the result scales with exposure."""

    margin = 4

    def __init__(self, width=32, blocks=4):
        super().__init__()
        self.head = matrix(width, 36)
        self.hue_in, self.hue_bias = matrix(16, 3, 3.0), nn.Parameter(torch.zeros(16))
        self.hue_out = matrix(width, 16, 0.1)
        self.body = nn.ParameterList(matrix(width, 9 * width, gain) for gain in [1.0, 0.2] * blocks)
        self.gate = nn.ParameterList(matrix(width, width, 0.7) for _ in range(blocks))
        self.gate_bias = nn.ParameterList(nn.Parameter(torch.zeros(width)) for _ in range(blocks))
        self.tail = matrix(8, 9 * width, 0.05)

    def forward(self, planes):
        padded = mirror(planes)
        colour = convolve(padded, group_means(PATCH_COLOURS), 0)
        hue = colour / (colour.abs().sum(1, keepdim=True) + 1e-12) - 1 / 3
        details = convolve(padded, blind_to_flat(self.head, PATCH_COLOURS), 0)
        features = details * (1 + blend(blend(hue, self.hue_in, self.hue_bias).relu(), self.hue_out))
        for first, second, *gating in zip(self.body[::2], self.body[1::2], self.gate, self.gate_bias, strict=True):
            features = features + convolve(self_gated(convolve(features, first), *gating), second)
        return assemble(planes, convolve(padded, BILINEAR, 0) + convolve(features, self.tail))


class GatedStage(nn.Module):
    """A linear estimate, plus candidate corrections that the local pattern of contrast turns up or down."""

    def __init__(self, groups, base, pooled, local, hidden, candidates, carried=0):
        super().__init__()
        self.groups, self.base, self.sizes = groups, base, [pooled, local, candidates, len(base)]
        self.filters = matrix(sum(self.sizes), len(groups))
        self.filters.data[-len(base) :] = 0
        self.hidden, self.hidden_bias = matrix(hidden, pooled + local + 3, 0.7), nn.Parameter(torch.zeros(hidden))
        self.carry = matrix(hidden, carried, 0.5) if carried else None
        self.gate, self.gate_bias = matrix(candidates, hidden, 0.7), nn.Parameter(torch.zeros(candidates))
        self.out = matrix(len(base), candidates, 0.1)

    def forward(self, patch, floor, shade, carried=None):
        """Channels come first, then the batch, so that each layer is one matrix product."""
        pooled, local, candidates, linear = mix(blind_to_flat(self.filters, self.groups), patch).split(self.sizes)
        pooled = functional.pad(pooled.abs(), (1, 1, 1, 1))
        pooled = pooled[..., :-2, :] + pooled[..., 1:-1, :] + pooled[..., 2:, :]
        pooled = (pooled[..., :-2] + pooled[..., 1:-1] + pooled[..., 2:]) / 9
        levels = torch.cat([(torch.cat([pooled, local.abs()]) + floor).log(), shade])
        # Rows that sum to zero see only ratios, so the gates do not depend on exposure.
        hidden = mix(self.hidden - self.hidden.mean(1, keepdim=True), levels) + self.hidden_bias.view(-1, 1, 1, 1)
        hidden = (hidden if carried is None else hidden + mix(self.carry, carried)).relu()
        gates = functional.softsign(mix(self.gate, hidden) + self.gate_bias.view(-1, 1, 1, 1))
        return mix(self.base, patch) + linear + mix(self.out, gates * candidates), hidden


def mix(weights, channels):
    return torch.tensordot(weights, channels, 1)


def patches(planes, wanted):
    height, width = planes[0].shape[1:]
    padded = [mirror(plane) for plane in planes]
    return torch.stack([padded[n // 9][:, n // 3 % 3 :, n % 3 :][:, :height, :width] for n in wanted])


class Gated(nn.Module):
    """Two stages: the missing greens, then all that is missing with those greens known."""

    margin = 6

    def __init__(self):
        super().__init__()
        self.green = GatedStage(PATCH_COLOURS, BILINEAR[:2], pooled=6, local=2, hidden=11, candidates=5)
        self.colour = GatedStage(
            SECOND_GROUPS, DIFFERENCE_FILL, pooled=2, local=3, hidden=11, candidates=11, carried=11
        )

    def forward(self, planes):
        red, first_green, second_green, blue = planes.transpose(0, 1).contiguous()
        patch = patches([red, first_green, second_green, blue], range(36))
        colour = mix(group_means(PATCH_COLOURS), patch).abs()
        floor = FLOOR * colour.sum(0) + 1e-12
        shade = (colour / 4 + floor).log()
        (at_red, at_blue), hidden = self.green(patch, floor, shade)
        patch = patches([red - at_red, blue - at_blue, at_red, first_green, second_green, at_blue], SECOND_INPUTS)
        missing, _ = self.colour(patch, floor, shade, hidden)
        return assemble(planes, missing.transpose(0, 1))
