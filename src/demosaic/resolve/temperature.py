"""The colour of light of a given temperature, and what a camera records of it."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import xyz_to_camera
from demosaic.core.frame import Camera
from demosaic.core.spaces import xyz_of

# Warmer light is that of a filament, and cooler light is daylight. Between the two it is a blend, as in IES TM-30.
FILAMENT_KELVIN, DAYLIGHT_KELVIN = 4000, 5000


def _black_body(kelvin: float) -> NDArray:
    """Returns the chromaticity of a black body of up to 5000 K, by the cubic fit of Kang and others (2002)."""
    if kelvin > 4000:
        x = np.polyval([-3.0258469, 2.1070379, 0.2226347, 0.240390], 1000 / kelvin)
        return np.array([x, np.polyval([3.0817580, -5.87338670, 3.75112997, -0.37001483], x)])
    x = np.polyval([-0.2661239, -0.2343589, 0.8776956, 0.179910], 1000 / kelvin)
    if kelvin > 2222:
        return np.array([x, np.polyval([-0.9549476, -1.37418593, 2.09137015, -0.16748867], x)])
    return np.array([x, np.polyval([-1.1063814, -1.34811020, 2.18555832, -0.20219683], x)])


def _daylight(kelvin: float) -> NDArray:
    """Returns the chromaticity of the CIE's illuminant D of this temperature."""
    cubic = [-4.6070, 2.9678, 0.09911, 0.244063] if kelvin <= 7000 else [-2.0064, 1.9018, 0.24748, 0.237040]
    x = np.polyval(cubic, 1000 / kelvin)
    return np.array([x, np.polyval([-3.0, 2.870, -0.275], x)])


def white_at(kelvin: float) -> NDArray:
    """Returns the CIE XYZ of light of this temperature, at a luminance of 1."""
    daylight_share = np.interp(kelvin, (FILAMENT_KELVIN, DAYLIGHT_KELVIN), (0, 1))
    x, y = (1 - daylight_share) * _black_body(kelvin) + daylight_share * _daylight(kelvin)
    return xyz_of((x, y))


def response_to_light(camera: Camera, kelvin: float) -> NDArray | None:
    """Returns the camera's unbalanced red, green and blue for a grey in this light, or None if it has no matrix."""
    return xyz_to_camera(camera, kelvin) @ white_at(kelvin) if camera.calibrations else None
