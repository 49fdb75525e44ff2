"""Layers that several networks share. Tensors are batch x channels x rows x columns, one position for each cell."""

import torch
from torch import nn
from torch.nn import functional

# A cell has 12 planes, ordered by channel and then by RGGB site. These index the measured and missing ones.
MEASURED = [0, 5, 6, 11]
MISSING = [4, 7, 1, 2, 3, 8, 9, 10]
# The colour of each value in a patch of 3 x 3 cells, for a Bayer mosaic and for a full-colour picture.
BAYER_COLORS = (0,) * 9 + (1,) * 18 + (2,) * 9
RGB_COLORS = (0,) * 36 + (1,) * 36 + (2,) * 36


def matrix(rows, columns, gain=1.0):
    return nn.Parameter(torch.randn(rows, columns) * gain / columns**0.5)


def _convolution(planes, kernels, bias=None, padding=0):
    """Convolves the planes. On a GPU the channels are padded to a multiple of eight, which its tensor cores need."""
    if planes.is_cuda:
        outputs, inputs = (-count % 8 for count in kernels.shape[:2])
        planes = functional.pad(planes, (0, 0, 0, 0, 0, inputs))
        kernels = functional.pad(kernels, (0, 0, 0, 0, 0, inputs, 0, outputs))
    planes, kernels = (each.contiguous(memory_format=torch.channels_last) for each in (planes, kernels))
    return functional.conv2d(planes, kernels, bias, padding=padding)


def convolve(planes, weights, padding=1):
    return _convolution(planes, weights.view(len(weights), planes.shape[1], 3, 3), padding=padding)[:, : len(weights)]


def convolve_samples(extended, weights):
    """Convolves in float32 even under autocast, because samples have more bits than bfloat16 holds."""
    with torch.autocast(extended.device.type, enabled=False):
        return convolve(extended, weights, 0)


def mix(planes, weights, bias=None):
    return _convolution(planes, weights[:, :, None, None], bias)


def group_means(groups):
    """Returns the 3 x K filters that average each of three groups. `groups` gives the group of each of K inputs."""
    member = functional.one_hot(torch.tensor(groups), 3).float().T
    return member / member.sum(1, keepdim=True)


def zero_mean(weights, means):
    """Adjusts each kernel to sum to zero over each group, so that it does not respond to flat colour."""
    sums = (weights[:, None] * (means > 0)).sum(2, keepdim=True)
    return weights - (sums * means).sum(1)


def to_cells(picture):
    return functional.pixel_unshuffle(picture, 2).contiguous(memory_format=torch.channels_last)


def to_pixels(planes):
    return functional.pixel_shuffle(planes.contiguous(), 2)


def bayer_planes(rgb):
    return torch.stack([rgb[:, y + x, y::2, x::2] for y in (0, 1) for x in (0, 1)], 3).permute(0, 3, 1, 2)


def assemble(planes, missing):
    by_row = dict(zip(MEASURED + MISSING, [*planes.unbind(1), *missing.unbind(1)], strict=True))
    return to_pixels(torch.stack([by_row[row] for row in range(12)], 1))


def extend(planes):
    return functional.pad(planes, (1, 1, 1, 1), mode="replicate")


def _bilinear_filters():
    """Returns the 12 x 36 filters that interpolate every value of a cell from the patch round it."""
    planes = torch.zeros(36, 12, 3, 3)
    planes[:, MEASURED] = torch.eye(36).view(36, 4, 3, 3)
    square, cross = torch.tensor([[1.0, 2, 1, 2, 4, 2, 1, 2, 1], [0, 1, 0, 1, 4, 1, 0, 1, 0]]).view(2, 1, 3, 3) / 4
    rgb = functional.conv2d(to_pixels(planes), torch.stack([square, cross, square]), padding=1, groups=3)
    return to_cells(rgb)[:, :, 1, 1].T.contiguous()


BILINEAR = _bilinear_filters()


def color_of(planes):
    """Returns the mean of each colour in each cell, from the 4 planes of a Bayer mosaic or the 12 of a picture."""
    if planes.shape[1] == len(MEASURED):
        return torch.stack([planes[:, 0], (planes[:, 1] + planes[:, 2]) / 2, planes[:, 3]], 1)
    return planes.unflatten(1, (3, 4)).mean(2)


def local_color(extended):
    """Returns the mean of each colour in the 3 x 3 cells round each cell."""
    return functional.avg_pool2d(color_of(extended), 3, 1)


class Filters(nn.Module):
    """A layer of fixed 3 x 3 filters on the samples."""

    def __init__(self, weights):
        super().__init__()
        self.weights = nn.Buffer(weights, persistent=False)

    def forward(self, extended):
        return convolve_samples(extended, self.weights)


class Details(nn.Module):
    """The input layer. It applies zero-sum filters, and scales each by a function of the local hue."""

    def __init__(self, colors, width):
        super().__init__()
        self.means = nn.Buffer(group_means(colors), persistent=False)
        self.filters = matrix(width, len(colors))
        self.hue_in, self.hue_bias = matrix(16, 3, 3.0), nn.Parameter(torch.zeros(16))
        self.hue_out = matrix(width, 16, 0.1)

    def forward(self, extended):
        color = local_color(extended)
        hue = color / (color.abs().sum(1, keepdim=True) + 1e-12) - 1 / 3
        strength = 1 + mix(mix(hue, self.hue_in, self.hue_bias).relu(), self.hue_out)
        return (strength * convolve_samples(extended, zero_mean(self.filters, self.means))).to(strength.dtype)


class Block(nn.Module):
    """A residual block of two convolutions. The gate between them depends only on ratios, so it ignores exposure."""

    def __init__(self, width, denoises=False):
        super().__init__()
        self.first, self.second = matrix(width, 9 * width), matrix(width, 9 * width, 0.2)
        self.gate, self.gate_bias = matrix(width, width, 0.7), nn.Parameter(torch.zeros(width))
        self.noise = matrix(width, 3, 0.7) if denoises else None
        self.blur = matrix(width, 2, 0.0) if denoises else None

    def forward(self, features, noise=None, bias=None):
        """Runs the block. `noise` is the standard deviation of each colour, and `bias` is an extra bias of the gate."""
        inner = convolve(features, self.first)
        sizes = inner.abs()
        reference = sizes.mean(1, keepdim=True)
        activation = mix(sizes, self.gate - self.gate.mean(1, keepdim=True) + self.gate_bias[:, None] / len(self.gate))
        if bias is not None:
            activation = activation + bias * reference
        if noise is not None:
            activation, reference = activation + mix(noise, self.noise), reference + noise[:, 1:2] / 4
        return features + convolve(inner * (1 + activation / (activation.abs() + (reference + 1e-12))), self.second)


def halve(features, coarse_color, halving, details):
    """Halves the features' resolution, and adds the `details` filters' response to the colour at that resolution."""
    halved = functional.conv2d(features, halving.view(len(halving), -1, 2, 2), stride=2)
    kernels = details.view(len(details), 3, 9)
    centred = kernels - kernels.mean(2, keepdim=True)
    return (halved + convolve_samples(extend(coarse_color), centred)).to(halved.dtype)


def double(features, doubling):
    return functional.conv_transpose2d(features, doubling.view(len(doubling), -1, 2, 2), stride=2)
