"""The settings that a comparison's scores depend on, and the test cases that follow from them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.core.geometry import Region
from demosaic.evaluate.inputs.references import ReferenceImage
from demosaic.evaluate.inputs.sensor import SimulatedSensor
from demosaic.options.comparison import BORDER, CompareOptions


@dataclass(frozen=True)
class Protocol:
    """The settings of a comparison. `sensor` records every picture once for each of the `noise_levels`."""

    sensor: SimulatedSensor
    noise_levels: tuple[float, ...] = (0.0,)
    border: int = BORDER
    crop: Region | None = None
    denoise: float | None = None
    # Whether the user gave a noise level, even one of 0.
    states_noise: bool = False

    @classmethod
    def of(cls, options: CompareOptions) -> "Protocol":
        width, height, left, top = options.crop or (0, 0, 0, 0)
        crop = Region(top, left, height, width) if options.crop else None
        levels, states_noise = options.noise or (0.0,), bool(options.noise or options.electrons)
        return cls(SimulatedSensor.of(options), levels, options.border, crop, options.denoise, states_noise)

    def sensors(self) -> list[SimulatedSensor]:
        """Returns a sensor for each noise level."""
        return [replace(self.sensor, noise=level) for level in self.noise_levels]

    def subfolder(self, noise: float) -> str:
        """Returns the subfolder for one noise level's files, or "" if there is only one level."""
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
            known_noise = ", and are told the noise" if any(self.noise_levels) or self.sensor.electrons else ""
            parts.append(
                f"methods, but not bounds or other programs, denoise at strength {self.denoise:g}{known_noise}"
            )
        parts += ["result rounded and clipped to the picture's depth", f"a border of {self.border} pixels left out"]
        if self.crop:
            parts.append(f"only the region {self._crop_text} scored")
        parts += ["CPSNR from the squared error over all three channels", "the mean is over pictures"]
        return f"Protocol: {'; '.join(parts)}."

    def fields(self) -> dict[str, Any]:
        """Returns the protocol's fields for CSV and JSON. The noise level is left out, because each row has its own."""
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


class TestCase(NamedTuple):
    """One reference image at one noise level: its H x W x 3 `truth`, and the `frame` that `sensor` recorded.

    `case_count` is the number of cases in the whole comparison, which decides whether a method is worth compiling.
    """

    reference: ReferenceImage
    truth: NDArray
    sensor: SimulatedSensor
    frame: Frame
    case_count: int
