"""Colour science on planes: matrices and transfer functions."""

from collections.abc import Iterable, Sequence

from demosaic.core.spaces import Transfer
from demosaic.planes.plane import Plane, select, total


def transform(matrix: Iterable[Iterable[float]], channels: Sequence[Plane]) -> list[Plane]:
    """A small matrix times a few planes, written out."""
    return [total(plane * weight for plane, weight in zip(channels, row, strict=True)) for row in matrix]


def encode(light: Plane, transfer: Transfer) -> Plane:
    """From linear light, with white at 1. Below 0 the straight foot goes on, and above 1 the power."""
    if transfer.is_linear:
        return light
    curved = light.clip(max(transfer.knee, 1e-30)) ** (1 / transfer.gamma) * (1 + transfer.offset) - transfer.offset
    return select(light <= transfer.knee, light * transfer.slope, curved)
