"""What is known of the sensor behind a frame: its levels, where it saturates, its noise and its lens's aberration.

Each fact comes from an option, else from the frame or its file, and is measured only when it is first asked for.
"""

from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from demosaic import develop
from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.develop.finite import finite
from demosaic.develop.levels import black_of, levels_for, white_of
from demosaic.develop.patterns import pattern_of
from demosaic.develop.signal import Signal
from demosaic.engine.tiles import available_cores
from demosaic.options import Options

if TYPE_CHECKING:
    from demosaic.develop.aberration.model import Aberration
    from demosaic.develop.calibration.correction import Calibration
    from demosaic.develop.noise import Noise


class Sensor:
    """`recorded` is the signal before any step. `pattern` and the repeating `black` start at the samples' corner."""

    def __init__(self, frame: Frame, options: Options) -> None:
        self.frame, self.options, self.pattern = frame, options, pattern_of(frame, options)
        height, width = frame.area.height, frame.area.width
        rows, columns = (max(length, 2) for length in self.pattern.period)
        if height < rows or width < columns:
            raise InputError(f"{width} x {height} pixels is smaller than the {columns} x {rows} of its pattern")
        self.black, self.white = black_of(frame, options), white_of(frame, options)
        if not self.white - self.black.max() > 1e-6 * self.white:
            raise InputError(f"the black level {self.black.max():g} is not below the white level {self.white:g}")
        self.levels = levels_for(frame, self.pattern, self.black, self.white)
        samples = cache(partial(finite, frame.samples, self.pattern, quietly=True))
        threads = options.threads or available_cores()
        self.recorded = Signal(frame, self.pattern, self.black, self.white, samples, options.engine, threads)

    @cached_property
    def calibration(self) -> "Calibration | None":
        """What the user's dark, flat and bias frames say of it."""
        if not (self.options.dark or self.options.flat or self.options.bias):
            return None
        return develop.calibration.calibration_for(self.recorded, self.levels, self.options)

    @property
    def _calibrated(self) -> Signal:
        return self.recorded.then(self.levels, *filter(None, [self.calibration]))

    def saturation(self, gains: tuple[float, ...]) -> float:
        """With white at 1, the level at which the channel with the least of these gains saturates."""
        if not self.frame.camera or self.options.white or self.options.bits:
            return 1.0
        return develop.saturation.measure(self.recorded, gains)

    @cached_property
    def noise(self) -> "Noise":
        return develop.noise.noise_of(self._calibrated, self.options.noise)

    @cached_property
    def aberration(self) -> "Aberration":
        if isinstance(self.options.fringes, tuple):
            return develop.aberration.Aberration.of(self.options.fringes)
        return develop.aberration.measure(self._calibrated)

    @property
    def _known(self) -> list[Any]:
        """The facts that have been asked for."""
        return [vars(self)[name] for name in ("noise", "aberration") if name in vars(self)]

    @property
    def facts(self) -> dict[str, Any]:
        """For `info`, as plain values."""
        levels = {"black": np.round(self.black.ravel().astype(float), 4).tolist(), "white": float(self.white)}
        return levels | {name: value for fact in self._known for name, value in fact.facts.items()}

    @property
    def locked(self) -> dict[str, Any]:
        """The options that would give other frames what is known so far."""
        return {name: value for fact in self._known for name, value in fact.locked.items()}
