"""Colour science on planes: matrices, transfer functions and CIELAB."""

from collections.abc import Iterable, Sequence

from demosaic.core.color import D65, SRGB_TO_XYZ
from demosaic.core.spaces import Transfer
from demosaic.planes.plane import Plane, select, total

_LAB_KNEE, _LAB_SLOPE = (6 / 29) ** 3, 841 / 108


def transform(matrix: Iterable[Iterable[float]], channels: Sequence[Plane]) -> list[Plane]:
    """A small matrix times a few planes, written out."""
    return [total(plane * weight for plane, weight in zip(channels, row, strict=True)) for row in matrix]


def encode(light: Plane, transfer: Transfer) -> Plane:
    """From linear light, with white at 1. Below 0 the straight foot goes on, and above 1 the power."""
    if transfer.is_linear:
        return light
    curved = light.clip(max(transfer.knee, 1e-30)) ** (1 / transfer.gamma) * (1 + transfer.offset) - transfer.offset
    return select(light <= transfer.knee, light * transfer.slope, curved)


def decode_srgb(value: Plane) -> Plane:
    return select(value <= 0.04045, value * (1 / 12.92), ((value.clip(0.04045) + 0.055) * (1 / 1.055)) ** 2.4)


def srgb_to_lab(red: Plane, green: Plane, blue: Plane) -> tuple[Plane, Plane, Plane]:
    """CIE 1976 L*, a* and b* under D65, from sRGB with white at 1."""

    def lightness(ratio: Plane) -> Plane:
        above = ratio.clip(_LAB_KNEE)
        return above ** (1 / 3) + (ratio - above) * _LAB_SLOPE

    light = [decode_srgb(channel) for channel in (red, green, blue)]
    x, y, z = map(lightness, transform((SRGB_TO_XYZ / D65[:, None]).tolist(), light))
    return y * 116 - 16, (x - y) * 500, (y - z) * 200
