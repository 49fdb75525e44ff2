"""Simulates a camera, and the product's steps that undo it. Tensors are batch x 3 x rows x columns."""

import math
from typing import NamedTuple

import torch
from torch.nn import functional

CROSSTALK = (0, 0.7, 0.08), (0.18, 0, 0.4), (0.0, 0.55, 0)
BLUR_RADIUS = 4


def decode(value):
    return torch.where(value <= 0.04045, value / 12.92, ((value.clamp(min=0) + 0.055) / 1.055) ** 2.4)


def encode(light):
    return torch.where(light <= 0.0031308, light * 12.92, 1.055 * light.clamp(min=0.003) ** (1 / 2.4) - 0.055)


def compand(light, offset):
    return (light.clamp(min=0) + offset).sqrt() + light.clamp(max=0) / (2 * offset.sqrt())


def expand(value, offset):
    knee = torch.maximum(value, offset.sqrt())
    return knee * (2 * value - knee) - offset


def transform(matrices, rgb):
    return sum(matrices[:, :, channel, None, None] * rgb[:, channel, None] for channel in range(3))


def _inverse(matrices):
    """Inverts 3 x 3 matrices by cofactors, because PyTorch's own inverse waits for the device to check its result."""
    cofactors = torch.linalg.cross(matrices.roll(-1, 1), matrices.roll(1, 1))
    return cofactors.mT / (cofactors[:, 0] * matrices[:, 0]).sum(1)[:, None, None]


def matrices_to_srgb(draws, count):
    """Returns random colour matrices from white-balanced camera RGB to sRGB."""
    rows = [torch.stack([share * draws.uniform(0.5, 1.3, count) for share in row], 1) for row in CROSSTALK]
    to_srgb = draws.uniform(-0.05, 0.05, count, 3, 3) - torch.stack(rows, 1)
    return to_srgb + torch.diag_embed(1 - to_srgb.sum(2))


def expose(draws, pictures):
    """Returns the pictures as white-balanced linear light of random cameras, and those cameras' matrices to sRGB."""
    each, light = (len(pictures), 1, 1, 1), decode(pictures)
    to_srgb = matrices_to_srgb(draws, len(pictures))
    exposure = draws.either(0.3, 2 ** draws.uniform(-3, 1.5, *each), 1.0)
    return transform(_inverse(to_srgb), light) * exposure, to_srgb


def with_lamps(draws, light):
    """Makes near-white areas many times brighter in some crops, to imitate lamps and specular highlights."""
    nearly_white = ((light.mean(1, keepdim=True) - 0.6) / 0.4).clamp(0, 1) ** 4
    return light * (1 + nearly_white * draws.either(0.15, draws.uniform(0, 12, len(light), 1, 1, 1), 0.0))


def point_spreads(draws, blur):
    """Returns a random point spread function for each channel.

    Each blurs an edge about as much as a Gaussian with standard deviation `blur`. Their shapes range from a peak with
    wide wings to nearly a disc. Some are elliptical, and some differ between colours.
    """
    each = len(blur), 1, 1, 1
    shape = draws.either(0.6, draws.uniform(-0.4, 0.6, *each).exp(), 1.0)
    radius = blur * math.sqrt(8 / math.pi) * ((1 + 0.5 / shape).lgamma() - (1 + 1 / shape).lgamma()).exp()
    radius = radius * draws.either(0.3, 0.05 * draws.normal(len(blur), 3, 1, 1), 0.0).exp()
    stretch, angle = draws.either(0.3, 0.08 * draws.normal(*each), 0.0).exp(), draws.uniform(0, math.pi, *each)
    x = torch.arange(-BLUR_RADIUS, BLUR_RADIUS + 1, device=blur.device)
    along, across = x * angle.cos() + x[:, None] * angle.sin(), x[:, None] * angle.cos() - x * angle.sin()
    kernels = (-((((along * stretch) ** 2 + (across / stretch) ** 2) / (radius**2 + 1e-4)) ** shape)).exp()
    return kernels / kernels.sum((2, 3), keepdim=True)


def blurred(light, kernels):
    padded = functional.pad(light, [BLUR_RADIUS] * 4, mode="reflect").flatten(0, 1)[None]
    return functional.conv2d(padded, kernels.flatten(0, 1)[:, None], groups=padded.shape[1]).view(light.shape)


def read_noise(draws, count, side):
    """Returns read noise with standard deviation 1, often heavy-tailed. Some crops also get row or column offsets."""
    each = count, 1, 1, 1
    freedom = draws.either(0.6, 3 + 12 * draws.uniform(0, 1, *each) ** 2, 200.0)
    rows = draws.either(0.4, draws.uniform(0, 0.55, *each), 0.0) * draws.normal(count, 1, side, 1)
    columns = draws.either(0.1, draws.uniform(0, 0.3, *each), 0.0) * draws.normal(count, 1, 1, side)
    return draws.student(freedom, count, 1, side, side) + rows + columns


class Sensors(NamedTuple):
    """The sensor of each crop. Its noise's variance is `shot` x light + `read`, and it clips at `floor` and `ceiling`.

    The first `cameras` crops are linear light. The others are bare mosaics, whose noise is Gaussian.
    """

    shot: torch.Tensor
    read: torch.Tensor
    floor: torch.Tensor
    ceiling: torch.Tensor
    cameras: int


def recorded(draws, light, sensors):
    """Returns the light with the sensors' noise and clipping."""
    cameras, side = sensors.cameras, light.shape[-1]
    expected = light[:cameras].clamp(min=0) / sensors.shot[:cameras]
    # The input is flattened because PyTorch's compiler wrongly assumes that the result has the input's memory layout.
    photons = torch.poisson(expected.flatten()).view(expected.shape)
    exposed = torch.cat([photons * sensors.shot[:cameras], light[cameras:]])
    noise = read_noise(draws, cameras, side).expand(expected.shape), draws.normal(*light[cameras:].shape)
    return (exposed + sensors.read.sqrt() * torch.cat(noise)).maximum(sensors.floor).minimum(sensors.ceiling)
