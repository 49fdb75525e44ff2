"""CIELAB that every engine and processor computes alike, to the bit, for methods that decide by comparing distances.

Where two directions tie, the last bit picks one. A power by way of `log2` and `exp2` is rounded differently by each
engine, so roots are found here by iteration, from the operations that IEEE 754 defines exactly.
"""

from demosaic.core.color import D65, SRGB_TO_XYZ
from demosaic.core.spaces import SRGB
from demosaic.planes import Plane, select
from demosaic.planes.color import transform

_KNEE, _SLOPE = (6 / 29) ** 3, 841 / 108
# Adding this and taking it away again rounds a float32 to a whole number.
_ROUNDER = 1.5 * 2**23


def _root(value: Plane, degree: int) -> Plane:
    """The third or the fifth root, to about a part in ten million: a guess, a step of Halley's and one of Newton's."""

    def one_power_below(root: Plane) -> Plane:
        return root.square() if degree == 3 else root.square().square()

    # This undoes `rough_log2`, with the error centred. Of a whole number, `exp2` is exact.
    exponent = value.rough_log2() * (1 / degree) - 0.535
    whole = (exponent + _ROUNDER) - _ROUNDER
    root = whole.exp2() * (exponent - whole + 1.5)
    power, ratio = one_power_below(root) * root, (degree + 1) / (degree - 1)
    root = root * ((value * ratio + power) / (power * ratio + value))
    return root * ((degree - 1) / degree) + value / one_power_below(root) * (1 / degree)


def _light(value: Plane) -> Plane:
    """Undoes the sRGB curve, whose power of 2.4 is that of 6/5 squared."""
    curve = SRGB.transfer
    knee = curve.knee * curve.slope
    base = (value.clip(knee) + curve.offset) * (1 / (1 + curve.offset))
    return select(value <= knee, value * (1 / curve.slope), (base * _root(base, 5)).square())


def srgb_to_lab(red: Plane, green: Plane, blue: Plane) -> tuple[Plane, Plane, Plane]:
    """CIE 1976 L*, a* and b* under D65, from sRGB with white at 1."""

    def lightness(ratio: Plane) -> Plane:
        above = ratio.clip(_KNEE)
        return _root(above, 3) + (ratio - above) * _SLOPE

    light = [_light(channel) for channel in (red, green, blue)]
    x, y, z = map(lightness, transform((SRGB_TO_XYZ / D65[:, None]).tolist(), light))
    return y * 116 - 16, (x - y) * 500, (y - z) * 200
