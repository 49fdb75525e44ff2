"""A CIELAB conversion that is bit-identical on every engine and processor, for methods that compare distances.

Where two directions tie, the last bit decides. Each engine rounds `log2` and `exp2` differently, so roots are found
here by iteration, using only operations that IEEE 754 defines exactly.
"""

from demosaic.core.color import D65, SRGB_TO_XYZ
from demosaic.core.spaces import SRGB
from demosaic.planes import Plane, select
from demosaic.planes.color import transform

_KNEE, _SLOPE = (6 / 29) ** 3, 841 / 108
# Adding and then subtracting this number rounds a float32 to an integer.
_ROUNDER = 1.5 * 2**23


def _root(value: Plane, degree: int) -> Plane:
    """Returns the cube or fifth root to about 1e-7, from a guess refined by one Halley step and one Newton step."""

    def one_power_below(root: Plane) -> Plane:
        return root.square() if degree == 3 else root.square().square()

    # The guess inverts `rough_log2`, with an offset that centres its error. `exp2` is exact for integers.
    exponent = value.rough_log2() * (1 / degree) - 0.535
    integer = (exponent + _ROUNDER) - _ROUNDER
    root = integer.exp2() * (exponent - integer + 1.5)
    power, ratio = one_power_below(root) * root, (degree + 1) / (degree - 1)
    root = root * ((value * ratio + power) / (power * ratio + value))
    return root * ((degree - 1) / degree) + value / one_power_below(root) * (1 / degree)


def _to_linear(value: Plane) -> Plane:
    """Decodes sRGB to linear light. The power of 2.4 is computed as (x * x^(1/5))^2."""
    curve = SRGB.transfer
    knee = curve.knee * curve.slope
    base = (value.clip(knee) + curve.offset) * (1 / (1 + curve.offset))
    return select(value <= knee, value * (1 / curve.slope), (base * _root(base, 5)).square())


def srgb_to_lab(red: Plane, green: Plane, blue: Plane) -> tuple[Plane, Plane, Plane]:
    """Converts sRGB with white at 1 to CIE 1976 L*, a* and b* under D65."""

    def lightness(ratio: Plane) -> Plane:
        above = ratio.clip(_KNEE)
        return _root(above, 3) + (ratio - above) * _SLOPE

    light = [_to_linear(channel) for channel in (red, green, blue)]
    x, y, z = map(lightness, transform((SRGB_TO_XYZ / D65[:, None]).tolist(), light))
    return y * 116 - 16, (x - y) * 500, (y - z) * 200
