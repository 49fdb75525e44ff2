"""Reads the mosaics that a Python caller passes in as PyTorch tensors."""

import torch
from numpy.typing import NDArray
from torch import Tensor

from demosaic.core.errors import InputError


def as_batch(mosaic: Tensor, channels: tuple[int, ...] = (1,)) -> Tensor:
    """Returns a mosaic or a batch of them as N x C x H x W. As in PyTorch's own layers, three axes are C x H x W."""
    if not isinstance(mosaic, Tensor):
        raise InputError(f"a layer takes a tensor, not {type(mosaic).__name__}; reconstruct takes arrays too")
    if not 2 <= mosaic.ndim <= 4 or mosaic.is_complex() or mosaic.dtype == torch.bool:
        raise _no_mosaic(mosaic)
    batch = mosaic[(None,) * (4 - mosaic.ndim)]
    if batch.shape[1] not in channels or not batch.numel():
        raise _no_mosaic(mosaic)
    return batch


def _no_mosaic(mosaic: Tensor) -> InputError:
    return InputError(
        "a mosaic is a tensor of numbers with shape H x W or 1 x H x W, and a batch is N x 1 x H x W, "
        f"not {mosaic.dtype} of shape {tuple(mosaic.shape)}"
    )


def shaped_like(mosaic: Tensor, pictures: Tensor) -> Tensor:
    """Takes from a batch of results the axes that `as_batch` has added to the mosaic."""
    return pictures if mosaic.ndim == 4 else pictures[0].squeeze(0) if mosaic.ndim == 2 else pictures[0]


def has_values(tensor: Tensor) -> bool:
    """Whether a tensor's values can be read, which is not so while it is traced or transformed."""
    is_traced = torch.compiler.is_compiling() or torch.jit.is_tracing()
    return not (is_traced or tensor.is_meta) and torch.func.debug_unwrap(tensor) is tensor


def as_array(tensor: Tensor) -> NDArray:
    """Returns a tensor's values, in the same memory if numpy has their type and they are on the CPU."""
    return (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy(force=True)
