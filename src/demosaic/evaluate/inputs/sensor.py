"""Simulates the mosaic that a sensor would record of a full-colour picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Camera, Frame
from demosaic.core.pattern import RGGB, Pattern
from demosaic.core.spaces import SRGB
from demosaic.develop.levels import full_scale
from demosaic.options.comparison import NOISE_SCALE, Simulation

# The white-balance gains, colour matrix and levels of a typical 14-bit consumer camera in daylight.
AS_SHOT = np.array([2.1, 1.0, 1.6])
TO_SRGB = np.array([[1.75, -0.65, -0.10], [-0.20, 1.55, -0.35], [0.03, -0.50, 1.47]])
CAMERA = Camera(as_shot=AS_SHOT, to_srgb=TO_SRGB)
BLACK, WHITE = 512, 16383


@dataclass(frozen=True)
class SimulatedSensor:
    """A simulated sensor. A bare one samples the picture's values directly, and a camera filters linear light.

    `noise` is the standard deviation of Gaussian noise, where white is 255. `electrons` is a camera's electron count at
    white, which sets its shot noise, and `read_noise` is a standard deviation in electrons. The noise depends only on
    `seed` and the picture.
    """

    pattern: Pattern
    camera: bool = False
    electrons: float | None = None
    read_noise: float = 0.0
    noise: float = 0.0
    seed: int = 0

    @classmethod
    def of(cls, options: Simulation, camera_by_default: bool = False) -> "SimulatedSensor":
        """Returns the sensor that the options describe, at their first noise level."""
        camera = options.sensor == "camera" if options.sensor else camera_by_default or bool(options.electrons)
        noise = options.noise[0] if options.noise else 0.0
        return cls(options.pattern or RGGB, camera, options.electrons, options.read_noise, noise, options.seed)

    def __str__(self) -> str:
        """Describes the sensor. The protocol states the Gaussian noise, because that may have several levels."""
        if not self.camera:
            return f"{self.pattern} mosaic of the picture's values as they are"
        noise = f"shot noise of {self.electrons:g} electrons at white" if self.electrons else "no shot noise"
        noise += f", read noise of {self.read_noise:g} electrons" if self.read_noise else ""
        return f"{self.pattern} camera (linear, unbalanced, colour matrix, 14 bits, {noise}) developed to sRGB"

    @property
    def variance(self) -> tuple[float, float]:
        """The coefficients A and B of the noise variance A x + B, where the signal x is 1 at white."""
        per_electron = 1 / self.electrons if self.electrons else 0.0
        return per_electron, (self.read_noise * per_electron) ** 2 + (self.noise / NOISE_SCALE) ** 2

    def _with_noise(self, light: NDArray) -> NDArray:
        random = np.random.default_rng(self.seed)
        if self.electrons:
            light = random.poisson(light.clip(0, 2) * self.electrons) / self.electrons
        if gaussian_variance := self.variance[1]:
            light = light + np.sqrt(gaussian_variance) * random.standard_normal(light.shape)
        return light

    def record(self, rgb: NDArray) -> Frame:
        """Returns the mosaic of an H x W x 3 picture. A bare mosaic with noise is unclipped float, with white at 1."""
        if not self.camera:
            samples = self.pattern.sample(rgb)
            if self.noise:
                samples = self._with_noise(samples / full_scale(rgb.dtype)).astype(np.float32)
            return Frame(samples, self.pattern)
        to_camera = np.linalg.inv(TO_SRGB) / AS_SHOT[:, None]
        light = self._with_noise(self.pattern.sample(SRGB.transfer.decode(rgb / full_scale(rgb.dtype)) @ to_camera.T))
        samples = np.rint(BLACK + light * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
        return Frame(samples, self.pattern, np.full((1, 1), BLACK), WHITE, camera=CAMERA)
