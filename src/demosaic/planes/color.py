"""Colour science on planes: matrices and transfer functions."""

from collections.abc import Iterable, Sequence

from demosaic.core.spaces import Transfer
from demosaic.planes.plane import Plane, select, total


def transform(matrix: Iterable[Iterable[float]], channels: Sequence[Plane]) -> list[Plane]:
    """Multiplies a few planes by a small matrix, as explicit sums of products."""
    return [total(plane * weight for plane, weight in zip(channels, row, strict=True)) for row in matrix]


def encode(light: Plane, transfer: Transfer) -> Plane:
    """Applies a transfer function to linear light with white at 1.

    The linear segment continues below 0, and the power curve continues above 1.
    """
    if transfer.is_linear:
        return light
    curved = light.clip(max(transfer.knee, 1e-30)) ** (1 / transfer.gamma) * (1 + transfer.offset) - transfer.offset
    return select(light <= transfer.knee, light * transfer.slope, curved)
