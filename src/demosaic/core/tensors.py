"""Recognises and samples tensors without importing PyTorch, which is slow and may not be installed."""

import sys
from typing import Any, Protocol, TypeVar

import numpy as np

from demosaic.core.errors import InputError
from demosaic.core.pattern import Pattern


class _TensorLike(Protocol):
    """A tensor, as far as a type checker needs to tell it from an array."""

    requires_grad: bool


Tensor = TypeVar("Tensor", bound=_TensorLike)


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def sampled(pictures: Any, pattern: Pattern) -> Any:
    """Returns the mosaics that a sensor records of a tensor of pictures, whose channels come first."""
    if pictures.ndim not in (3, 4) or pictures.shape[-3] != 3:
        raise InputError(f"a picture is a tensor of 3 x H x W or N x 3 x H x W, not {tuple(pictures.shape)}")
    if not pictures.is_floating_point():
        arrays = pictures.numpy(force=True).reshape(-1, *pictures.shape[-3:])
        mosaics = np.stack([pattern.sample(np.moveaxis(picture, 0, -1)) for picture in arrays])
        return pictures.new_tensor(mosaics).view(*pictures.shape[:-3], 1, *pictures.shape[-2:])
    (height, width), (down, across) = pictures.shape[-2:], pattern.period
    cell = pictures.new_tensor(pattern.weights[pattern.filter_indices]).permute(2, 0, 1)
    return (pictures * cell.tile(height // down + 1, width // across + 1)[:, :height, :width]).sum(-3, keepdim=True)
