"""Layers that several networks share. Tensors are batch x channels x rows x columns, one position for each cell."""

import torch
from torch import nn
from torch.nn import functional

# Rows of the 12 planes (channel, then site of the RGGB cell) that the sensor measures, and the rest.
MEASURED = [0, 5, 6, 11]
MISSING = [4, 7, 1, 2, 3, 8, 9, 10]
# The colour of each value in a patch of 3 x 3 cells: of a Bayer mosaic, and of a full-colour picture.
BAYER_COLOURS = (0,) * 9 + (1,) * 18 + (2,) * 9
RGB_COLOURS = (0,) * 36 + (1,) * 36 + (2,) * 36


def matrix(rows, columns, gain=1.0):
    return nn.Parameter(torch.randn(rows, columns) * gain / columns**0.5)


def convolve(planes, weights, padding=1):
    kernels = weights.view(len(weights), planes.shape[1], 3, 3)
    return functional.conv2d(planes, kernels.contiguous(memory_format=torch.channels_last), padding=padding)


def mix(planes, weights, bias=None):
    return functional.conv2d(planes, weights[:, :, None, None], bias)


def group_means(groups):
    """3 x n: the mean of each of the three groups that the inputs fall into."""
    member = functional.one_hot(torch.tensor(groups), 3).float().T
    return member / member.sum(1, keepdim=True)


def blind_to_flat(weights, means):
    """Make each kernel sum to zero over each group, so that a flat area excites nothing."""
    return weights - weights @ (means > 0).float().T @ means


def to_cells(picture):
    return functional.pixel_unshuffle(picture, 2).contiguous(memory_format=torch.channels_last)


def to_pixels(planes):
    return functional.pixel_shuffle(planes.contiguous(), 2)


def bayer_planes(rgb):
    return functional.pixel_unshuffle(rgb, 2)[:, MEASURED].contiguous(memory_format=torch.channels_last)


def assemble(planes, missing):
    return to_pixels(torch.cat([planes, missing], 1)[:, torch.tensor(MEASURED + MISSING).argsort()])


def extend(planes):
    return functional.pad(planes, (1, 1, 1, 1), mode="replicate")


def _bilinear_filters():
    """12 x 36: every value of a cell, from the patch round it."""
    planes = torch.zeros(36, 12, 3, 3)
    planes[:, MEASURED] = torch.eye(36).view(36, 4, 3, 3)
    square, cross = torch.tensor([[1.0, 2, 1, 2, 4, 2, 1, 2, 1], [0, 1, 0, 1, 4, 1, 0, 1, 0]]).view(2, 1, 3, 3) / 4
    rgb = functional.conv2d(to_pixels(planes), torch.stack([square, cross, square]), padding=1, groups=3)
    return to_cells(rgb)[:, :, 1, 1].T.contiguous()


BILINEAR = _bilinear_filters()


class Details(nn.Module):
    """Filters that are blind to flat colour, each as strong as the local hue calls for."""

    def __init__(self, colours, width):
        super().__init__()
        self.means = group_means(colours)
        self.filters = matrix(width, len(colours))
        self.hue_in, self.hue_bias = matrix(16, 3, 3.0), nn.Parameter(torch.zeros(16))
        self.hue_out = matrix(width, 16, 0.1)

    def forward(self, extended):
        colour = convolve(extended, self.means, 0)
        hue = colour / (colour.abs().sum(1, keepdim=True) + 1e-12) - 1 / 3
        strength = 1 + mix(mix(hue, self.hue_in, self.hue_bias).relu(), self.hue_out)
        return strength * convolve(extended, blind_to_flat(self.filters, self.means), 0)


class Block(nn.Module):
    """A residual block of two convolutions. The gate between them sees only ratios, so it scales with exposure."""

    # Only what a block adds is rounded. The features that run from block to block stay float32.
    trains_in_bfloat16 = False

    def __init__(self, width, told_noise=False):
        super().__init__()
        self.first, self.second = matrix(width, 9 * width), matrix(width, 9 * width, 0.2)
        self.gate, self.gate_bias = matrix(width, width, 0.7), nn.Parameter(torch.zeros(width))
        self.noise = matrix(width, 3, 0.7) if told_noise else None

    def forward(self, features, noise=None, lean=None):
        """`noise` is the deviation of each colour. `lean` is a further bias of the gate, for each position."""
        with torch.autocast("cpu", torch.bfloat16, enabled=self.training and Block.trains_in_bfloat16):
            inner = convolve(features, self.first)
            sizes = inner.abs()
            usual = sizes.mean(1, keepdim=True)
            gate = self.gate - self.gate.mean(1, keepdim=True) + self.gate_bias[:, None] / len(self.gate)
            drive = mix(sizes, gate)
            if lean is not None:
                drive = drive + lean * usual
            if noise is not None:
                drive, usual = drive + mix(noise, self.noise), usual + noise[:, 1:2] / 4
            return features + convolve(inner * (1 + drive / (drive.abs() + (usual + 1e-12))), self.second)
