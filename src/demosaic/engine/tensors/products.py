"""Matrix products on tensors. A product that reads neighbours is a convolution, with kernels of M x H x W x C.

A network's features are small corrections, and may be rounded by mixed precision. Samples have more bits than that
leaves, so their products stay exact.
"""

import torch
from torch import Tensor
from torch.nn import functional

# The tensor cores of a GPU need a multiple of this many channels.
_CHANNELS_AT_ONCE = 8


def _with_bias(values: Tensor, bias: Tensor | None) -> Tensor:
    return values if bias is None else values + bias.to(values.dtype)[:, None, None]


def convolve_features(features: Tensor, kernels: Tensor, bias: Tensor | None, is_padded: bool) -> Tensor:
    """Convolves features. If `is_padded`, those beyond the edges are taken as 0, and the kernels' sides must be odd."""
    outputs, height, width, inputs = kernels.shape
    if features.is_cuda:
        features = functional.pad(features, (0, 0, 0, 0, 0, -inputs % _CHANNELS_AT_ONCE))
        kernels = functional.pad(kernels, (0, -inputs % _CHANNELS_AT_ONCE, 0, 0, 0, 0, 0, -outputs % _CHANNELS_AT_ONCE))
    # Convolutions are quickest with the channels last in memory.
    operands = (each.permute(0, 3, 1, 2) for each in (features.movedim(1, 3).contiguous(), kernels.to(features.dtype)))
    result = functional.conv2d(*operands, padding=(height // 2, width // 2) if is_padded else 0)
    return _with_bias(result[:, :outputs], bias)


def convolve_samples(samples: Tensor, kernels: Tensor, bias: Tensor | None, is_padded: bool) -> Tensor:
    """Convolves samples. If `is_padded`, the outermost ones are repeated."""
    kernels, (_, height, width, _) = kernels.to(samples.dtype), kernels.shape
    if is_padded:
        samples = functional.pad(samples, ((width - 1) // 2, width // 2, (height - 1) // 2, height // 2), "replicate")
    # By default cuDNN rounds its inputs to 11 bits, which a plain matrix product does not.
    if samples.is_cuda or height == width == 1:
        windows = samples.unfold(2, height, 1).unfold(3, width, 1).permute(0, 4, 5, 1, 2, 3).flatten(1, 3)
        result = kernels.flatten(1).expand(windows.shape[0], -1, -1) @ windows.flatten(2)
        return _with_bias(result.unflatten(2, windows.shape[2:]), bias)
    return _with_bias(functional.conv2d(samples, kernels.permute(0, 3, 1, 2)).contiguous(), bias)


def weighted_sums(values: Tensor, kernels: Tensor, bias: Tensor | None) -> Tensor:
    """Multiplies a few channels by 1 x 1 kernels, in arithmetic that a compiler can fuse with what follows."""
    terms = [values[:, index, None] * kernels[..., index].to(values.dtype) for index in range(kernels.shape[3])]
    return _with_bias(sum(terms[1:], terms[0]), bias)


def matmul_by_site(features: Tensor, matrices: Tensor) -> Tensor:
    """Multiplies each position's channels by one of rows x columns x M x C matrices, which repeat over the picture."""
    by_site = features.unflatten(3, (-1, matrices.shape[1])).unflatten(2, (-1, matrices.shape[0]))
    products = torch.einsum("nciyjx,yxmc->niyjxm", by_site, matrices.to(features.dtype))
    return products.flatten(3, 4).flatten(1, 2).permute(0, 3, 1, 2)
