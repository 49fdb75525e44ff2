"""What a camera does to a picture, and how the product undoes it. Tensors are batch x 3 x rows x columns."""

import torch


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
    return (matrices @ rgb.flatten(2)).view(rgb.shape)


def matrices_to_srgb(crops, count):
    """From the white-balanced colours of random cameras."""
    crosstalk = torch.tensor([[0, 0.7, 0.08], [0.18, 0, 0.4], [0.0, 0.55, 0]])
    to_srgb = -crosstalk * crops.uniform(0.5, 1.3, count, 3, 3) + crops.uniform(-0.05, 0.05, count, 3, 3)
    return to_srgb + torch.diag_embed(1 - to_srgb.sum(2))


def expose(crops, pictures):
    """White-balanced light in the colours of random cameras, and the matrices that bring it back to sRGB."""
    count = len(pictures)
    to_srgb = matrices_to_srgb(crops, count)
    exposure = crops.either(0.3, 2 ** crops.uniform(-3, 1.5, count, 1, 1, 1), 1.0)
    return transform(torch.linalg.inv(to_srgb), decode(pictures)) * exposure, to_srgb
