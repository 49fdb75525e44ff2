"""The plane language's operations on tensors, apart from matrix products."""

import operator
from collections.abc import Callable

import torch
from torch import Tensor

from demosaic.planes.turning import Turn

# A square root has an infinite slope at 0, which would turn a flat area's gradient into NaN.
_SMALLEST_SQUARE = 1e-30


# In a tie the gradient goes to the second operand, which is a limit. So a network passes none on where all is black.
def _minimum(first: Tensor, second: Tensor | float) -> Tensor:
    return first.where(first < second, second) if isinstance(second, Tensor) else first.clamp(max=second)


def _maximum(first: Tensor, second: Tensor | float) -> Tensor:
    return first.where(first > second, second) if isinstance(second, Tensor) else first.clamp(min=second)


def _sqrt(values: Tensor) -> Tensor:
    return values.clamp(min=_SMALLEST_SQUARE).sqrt()


def _rough_log2(values: Tensor) -> Tensor:
    exponent = values.detach().log2().floor()
    return values * (-exponent).exp2() + (exponent - 1)


POINTWISE: dict[str, Callable[..., Tensor]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "multiply_add": lambda first, second, added: first * second + added,
    "divide": torch.div,
    "minimum": _minimum,
    "maximum": _maximum,
    "abs": torch.abs,
    "sqrt": _sqrt,
    "log2": torch.log2,
    "exp2": torch.exp2,
    "rough_log2": _rough_log2,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "select": torch.where,
}


def converted(values: Tensor, dtype: torch.dtype) -> Tensor:
    return values.to(dtype)


def concatenated(dtype: torch.dtype, *parts: Tensor) -> Tensor:
    return parts[0].to(dtype) if len(parts) == 1 else torch.cat([part.to(dtype) for part in parts], 1)


def channels(values: Tensor, start: int, stop: int) -> Tensor:
    return values[:, start:stop]


def trimmed(values: Tensor, margins: tuple[int, int, int, int]) -> Tensor:
    top, left, bottom, right = margins
    return values[:, :, top : values.shape[2] - bottom, left : values.shape[3] - right]


def split(values: Tensor, period: tuple[int, int]) -> Tensor:
    """Returns the channels of each site in turn, with one position for each cell."""
    by_site = values.unflatten(3, (-1, period[1])).unflatten(2, (-1, period[0]))
    return by_site.permute(0, 3, 5, 1, 2, 4).flatten(1, 3)


def join(values: Tensor, period: tuple[int, int]) -> Tensor:
    """Reverses `split`."""
    return values.unflatten(1, (*period, -1)).permute(0, 3, 4, 1, 5, 2).flatten(4).flatten(2, 3)


def turn(values: Tensor, how: Turn) -> Tensor:
    flipped = values.flip([axis for axis, sign in ((2, how.down), (3, how.right)) if sign < 0])
    return flipped.mT if how.swapped else flipped
