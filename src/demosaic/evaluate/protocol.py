"""The settings that a comparison's figures depend on."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from demosaic.core.errors import UsageError
from demosaic.core.geometry import Region
from demosaic.core.text import printable
from demosaic.evaluate.metrics import BORDER
from demosaic.evaluate.sensor import Sensor


@dataclass(frozen=True)
class Protocol:
    """Every picture is recorded by `sensor` once for each of the `noise_levels`."""

    sensor: Sensor
    noise_levels: tuple[float, ...] = (0.0,)
    border: int = BORDER
    crop: Region | None = None
    denoise: float | None = None

    def __post_init__(self) -> None:
        if self.border < 0:
            raise UsageError(f"--border must be 0 or more, not {self.border}")
        self.sensors()

    def sensors(self) -> list[Sensor]:
        """One for each level of noise."""
        return [replace(self.sensor, noise=level) for level in self.noise_levels]

    def subfolder(self, noise: float) -> str:
        """Keeps the files of several noise levels apart."""
        return f"noise-{noise:g}" if len(self.noise_levels) > 1 else ""

    @property
    def _crop_text(self) -> str | None:
        return self.crop and f"{self.crop.width}x{self.crop.height}+{self.crop.left}+{self.crop.top}"

    def __str__(self) -> str:
        parts = [str(self.sensor)]
        if any(self.noise_levels):
            levels = " / ".join(f"{level:g}" for level in self.noise_levels)
            parts.append(f"Gaussian noise of deviation {levels} in 255ths of white, added to the mosaic")
        if any(self.noise_levels) or self.sensor.electrons:
            parts.append(f"seed {self.sensor.seed}")
        if self.denoise:
            told = ", and are told the noise" if any(self.noise_levels) or self.sensor.electrons else ""
            parts.append(f"methods, but not bounds or other programs, denoise at strength {self.denoise:g}{told}")
        parts += ["result rounded and clipped to the picture's depth", f"a border of {self.border} pixels left out"]
        if self.crop:
            parts.append(f"only the region {self._crop_text} scored")
        parts += ["CPSNR from the squared error over all three channels", "the mean is over pictures"]
        return f"Protocol: {'; '.join(parts)}."

    def fields(self) -> dict[str, Any]:
        """For CSV and JSON. The level of noise is not among them, as it belongs to each row."""
        return {
            "pattern": str(self.sensor.pattern),
            "border": self.border,
            "sensor": "camera" if self.sensor.camera else "bare",
            "electrons": self.sensor.electrons,
            "read_noise": self.sensor.read_noise,
            "seed": self.sensor.seed,
            "crop": self._crop_text,
            "denoise": self.denoise,
        }


def parse_noise(given: str | float | Iterable[float] | None) -> tuple[float, ...]:
    """The levels of `5/10/15`, of one number, or of several."""
    parts = given.split("/") if isinstance(given, str) else given if isinstance(given, Iterable) else [given or 0]
    try:
        return tuple(dict.fromkeys(float(part) for part in parts)) or (0.0,)
    except (TypeError, ValueError):
        raise UsageError(f"--noise takes deviations such as 5 or 5/10/15, not '{printable(str(given))}'") from None


def parse_crop(text: str) -> Region:
    """The region of `WxH+X+Y`."""
    if found := re.fullmatch(r"(\d{1,9})[xX](\d{1,9})\+(\d{1,9})\+(\d{1,9})", str(text).strip()):
        width, height, left, top = map(int, found.groups())
        if width and height:
            return Region(top, left, height, width)
    raise UsageError(f"--crop takes WxH+X+Y, such as 128x96+300+420, not '{printable(str(text))}'")
