"""The output colour spaces. Each is plain data, from which its matrix and ICC profile are computed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.color import adaptation

Chromaticity = tuple[float, float]


@dataclass(frozen=True)
class Transfer:
    """A transfer function: `slope * light` up to `knee`, and `(1 + offset) * light ** (1 / gamma) - offset` above.

    `knee` is in linear light, with white at 1. The linear segment continues below black, and the power law above white.
    """

    name: str
    gamma: float = 1.0
    offset: float = 0.0
    knee: float = 0.0
    slope: float = 1.0

    @property
    def is_linear(self) -> bool:
        return self.gamma == 1

    def encode(self, light: NDArray) -> NDArray:
        """Converts linear light to encoded values, in an array of any shape."""
        power = np.maximum(light, self.knee) ** (1 / self.gamma) - self.knee ** (1 / self.gamma)
        return self.slope * np.minimum(light, self.knee) + (1 + self.offset) * power

    def decode(self, value: NDArray) -> NDArray:
        """Converts encoded values to linear light, in an array of any shape."""
        encoded_knee = self.slope * self.knee
        root = np.maximum(value - encoded_knee, 0) / (1 + self.offset) + self.knee ** (1 / self.gamma)
        return np.minimum(value, encoded_knee) / self.slope + (root**self.gamma - self.knee)


def xyz_of(chromaticity: Chromaticity) -> NDArray:
    """Returns the CIE XYZ of a chromaticity (x, y), at a luminance of 1."""
    x, y = chromaticity
    return np.array([x, y, 1 - x - y]) / y


@dataclass(frozen=True)
class ColorSpace:
    """An RGB colour space. `name` is the value that `--color` takes, and `title` is the name in its ICC profile.

    `primaries` (red, green, blue) and `white` are CIE chromaticities. A camera's own RGB has no primaries.
    """

    name: str
    title: str
    primaries: tuple[Chromaticity, Chromaticity, Chromaticity] | None
    white: Chromaticity
    transfer: Transfer

    @property
    def is_calibrated(self) -> bool:
        """Whether the space has known primaries, which a colour matrix and an ICC profile both need."""
        return self.primaries is not None

    @property
    def to_xyz(self) -> NDArray:
        """The 3 x 3 matrix from linear RGB in this space to XYZ under its own white."""
        assert self.primaries is not None
        columns = np.column_stack([xyz_of(primary) for primary in self.primaries])
        return columns * np.linalg.solve(columns, xyz_of(self.white))

    @property
    def from_linear_srgb(self) -> NDArray:
        """The 3 x 3 matrix from linear sRGB, which maps white to white. For a camera's own RGB it is the identity."""
        if self.primaries is None or (self.primaries, self.white) == (SRGB.primaries, SRGB.white):
            return np.eye(3)
        return np.linalg.solve(self.to_xyz, adaptation(xyz_of(SRGB.white), xyz_of(self.white)) @ SRGB.to_xyz)

    def __str__(self) -> str:
        return self.name


_D65, _D50 = (0.3127, 0.3290), (0.3457, 0.3585)
D50 = xyz_of(_D50)
_REC709 = ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060))
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_ADOBE = ((0.640, 0.330), (0.210, 0.710), (0.150, 0.060))
_ROMM = ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001))
_REC2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))

_LINEAR = Transfer("linear")
_SRGB_CURVE = Transfer("sRGB", gamma=2.4, offset=0.055, knee=0.0031308, slope=12.92)
# Adobe RGB is a pure power law with no linear segment. The slope applies only to negative floats.
_ADOBE_CURVE = Transfer("Adobe RGB", gamma=563 / 256, slope=32)
_ROMM_CURVE = Transfer("ROMM", gamma=1.8, knee=1 / 512, slope=16)

SRGB = ColorSpace("srgb", "sRGB", _REC709, _D65, _SRGB_CURVE)
LINEAR_SRGB = ColorSpace("linear", "Linear sRGB", _REC709, _D65, _LINEAR)
CAMERA_RGB = ColorSpace("camera", "Camera RGB", None, _D65, _LINEAR)

SPACES = {
    space.name: space
    for space in (
        SRGB,
        LINEAR_SRGB,
        CAMERA_RGB,
        ColorSpace("display-p3", "Display P3", _P3, _D65, _SRGB_CURVE),
        ColorSpace("adobe-rgb", "Compatible with Adobe RGB (1998)", _ADOBE, _D65, _ADOBE_CURVE),
        ColorSpace("prophoto", "ProPhoto RGB", _ROMM, _D50, _ROMM_CURVE),
        ColorSpace("rec2020-linear", "Linear Rec. 2020", _REC2020, _D65, _LINEAR),
    )
}
