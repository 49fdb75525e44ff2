"""Simulated sensors: what one would record of a full-colour picture."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.conversion.convert import guard_output
from demosaic.core.color import decode_srgb
from demosaic.core.errors import InputError, UsageError
from demosaic.core.frame import Camera, Frame
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import Tag, TiffFile
from demosaic.develop.levels import full_scale
from demosaic.engine.picture import Picture
from demosaic.read.truth import read_rgb
from demosaic.write import dng, save
from demosaic.write.destination import open_output

# A typical 14-bit consumer camera in daylight.
CAMERA = Camera(
    as_shot=np.array([2.1, 1.0, 1.6]),
    to_srgb=np.array([[1.75, -0.65, -0.10], [-0.20, 1.55, -0.35], [0.03, -0.50, 1.47]]),
)
BLACK, WHITE = 512, 16383


@dataclass(frozen=True)
class Sensor:
    """A bare sensor samples the picture's values as they are. A camera sees linear light through its own filters."""

    pattern: Pattern
    camera: bool = False
    electrons: float | None = None

    def __post_init__(self) -> None:
        if self.electrons and not self.camera:
            raise UsageError("--electrons is for --sensor camera")

    def __str__(self) -> str:
        if not self.camera:
            return f"{self.pattern} mosaic of the picture's values as they are"
        noise = f"shot noise of {self.electrons:g} electrons at white" if self.electrons else "no noise"
        return f"{self.pattern} camera (linear, unbalanced, colour matrix, 14 bits, {noise}) developed to sRGB"

    def record(self, rgb: NDArray) -> Frame:
        if not self.camera:
            return Frame(self.pattern.sample(rgb), self.pattern)
        assert CAMERA.as_shot is not None and CAMERA.to_srgb is not None
        to_camera = np.linalg.inv(CAMERA.to_srgb) / CAMERA.as_shot[:, None]
        light = self.pattern.sample(decode_srgb(rgb / full_scale(rgb.dtype)) @ to_camera.T)
        if self.electrons:
            light = np.random.default_rng(0).poisson(light.clip(0, 2) * self.electrons) / self.electrons
        samples = np.rint(BLACK + light * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
        return Frame(samples, self.pattern, np.full((1, 1), BLACK), WHITE, camera=CAMERA)


def _is_simulated(path: str) -> bool:
    try:
        with open(path, "rb") as stream:
            main = TiffFile(stream).first
            return Tag.MAKE in main and main.field(Tag.MAKE).text == dng.MAKE
    except (OSError, InputError):
        return False


def save_mosaic(source: str, output: str, sensor: Sensor, format_name: str | None) -> None:
    if not (os.path.isfile(output) and _is_simulated(output)):  # a DNG of our own making is no original
        guard_output(output, [source])
    frame = sensor.record(read_rgb(source))
    if format_name != "dng":
        save(output, Picture.of(frame.samples), format_name)
    elif frame.samples.dtype.kind == "f":
        raise InputError("is float, and a DNG of its values as they are needs integers; use --sensor camera", source)
    else:
        with open_output(output) as stream:
            dng.write(stream, frame)
