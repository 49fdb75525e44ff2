"""Colour science on planes: matrices and transfer functions."""

from collections.abc import Iterable, Sequence

from demosaic.core.spaces import SRGB, Transfer
from demosaic.planes.plane import Plane, minimum, select, total

# This is a minimax fit of sRGB's power curve to the square root of the light above _ROOT_START, highest power first.
_ROOT_START, _SRGB_OF_ROOT = 0.00052, (56.536, -195.0595, 279.3212, -236.6075, 358.3142, -7.4254)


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


def srgb_levels(light: Plane) -> Plane:
    """Applies the sRGB curve for 8 bits, with white at 255. This is far quicker than `encode`, and within 0.021.

    Beyond black and white it only keeps falling and rising, so the result must be clipped.
    """
    curve = SRGB.transfer
    root = (light.clip(curve.knee) - _ROOT_START).sqrt()
    return minimum(root.polynomial(_SRGB_OF_ROOT), light * (255 * curve.slope))
