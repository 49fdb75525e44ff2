"""Recognises PyTorch's tensors without importing PyTorch, which is slow and may not be installed."""

import sys
from typing import Any, Protocol, TypeVar


class _TensorLike(Protocol):
    """A tensor, as far as a type checker needs to tell it from an array."""

    requires_grad: bool


Tensor = TypeVar("Tensor", bound=_TensorLike)


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)
