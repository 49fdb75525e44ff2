"""What is known of the sensor behind a frame: its levels, saturation and noise, and the faults of its lens.

Each fact comes from an option, or else from the frame or its file. It is measured only when it is asked for, and the
modules that do the slower measurements are imported only then. A measurement that takes an argument, such as gains, is
kept for the latest one.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.core.geometry import Geometry
from demosaic.core.quantiles import median
from demosaic.core.white import assumed_white
from demosaic.develop import saturation
from demosaic.develop.finite import finite
from demosaic.develop.levels import levels_for
from demosaic.develop.noise import Noise
from demosaic.develop.saturation import Saturation
from demosaic.develop.signal import Gains, Signal
from demosaic.engine.blas import one_blas_thread
from demosaic.engine.tiles import available_cores
from demosaic.options import Options
from demosaic.resolve.blank import is_blank
from demosaic.resolve.patterns import pattern_of

if TYPE_CHECKING:
    from demosaic.develop.aberration.model import Aberration
    from demosaic.develop.calibration import Calibration
    from demosaic.develop.noise.patches import Patches

# The subsample of a frame has about this many cells along each side.
_SUBSAMPLE_SIDE = 128
# If less than this share of the samples lies below black, those are dead sites and not noise.
_LEAST_BELOW_BLACK = 0.005


def white_of(frame: Frame, options: Options) -> float:
    if options.decompand:
        return options.white or options.decompand[-1][1]
    stated = options.white or (options.bits and 2.0**options.bits - 1) or frame.white
    return stated or frame.white_of_sequence or assumed_white(frame.samples)


def _black_of(frame: Frame, options: Options) -> NDArray:
    """Returns the black level as a repeating array. Four levels from the user describe the top-left cell as shown."""
    if options.black is None:
        return frame.black
    if len(options.black) == 1:
        return np.array([options.black])
    cell = frame.orientation.store(np.reshape(options.black, (2, 2)))
    return np.roll(cell, frame.orientation.shown_corner(frame.area), (0, 1))


class Sensor:
    """The facts of one frame that do not depend on how it is to look. `recorded` is its signal before any step.

    `pattern` and the repeating `black` start at the corner of the samples.
    """

    def __init__(self, frame: Frame, options: Options) -> None:
        self.frame, self._options, self.pattern = frame, options, pattern_of(frame, options)
        height, width = frame.area.height, frame.area.width
        rows, columns = (max(length, 2) for length in self.pattern.period)
        if height < rows or width < columns:
            raise InputError(f"{width} x {height} pixels is smaller than the {columns} x {rows} of its pattern")
        self.black, self.white = _black_of(frame, options), white_of(frame, options)
        if not self.white - self.black.max() > 1e-6 * self.white:
            raise InputError(f"the black level {self.black.max():g} is not below the white level {self.white:g}")
        self.levels = levels_for(frame, self.pattern, self.black, self.white)
        samples = cache(partial(finite, frame.samples, self.pattern, quietly=True))
        threads = options.threads or available_cores()
        geometry, gains = Geometry(frame.area, frame.orientation), Gains((1.0,) * 3, (1.0,) * len(self.pattern.filters))
        self.recorded = Signal(
            frame, self.pattern, self.black, self.white, samples, options.engine, threads, geometry, gains
        )

    @cached_property
    def calibration(self) -> "Calibration | None":
        """The step that applies the user's dark, flat and bias frames."""
        if not (self._options.dark or self._options.flat or self._options.bias):
            return None
        from demosaic.resolve.calibration import calibration_for

        return calibration_for(self.recorded, self.levels, self._options)

    @property
    def calibrated(self) -> Signal:
        return self.recorded.then(self.levels, *filter(None, [self.calibration]))

    @cached_property
    def _subsample(self) -> NDArray:
        """Some samples from all over the frame, with black at 0 and white at 1. There is a row for each site."""
        area, period = self.frame.area, self.pattern.period
        down, across = (
            each * max(length // each // _SUBSAMPLE_SIDE, 1) for length, each in zip(area[2:], period, strict=True)
        )
        cells = self.recorded.samples()[area.slices][: area.height // down * down, : area.width // across * across]
        black = np.roll(self.black, (-area.top, -area.left), (0, 1))
        sites = [
            cells[y::down, x::across].ravel() - black[y % len(black), x % black.shape[1]] for y, x in np.ndindex(period)
        ]
        return np.stack(sites).astype(np.float32) / np.float32(self.recorded.span)

    @cached_property
    def is_blank(self) -> bool:
        """Whether the frame is all one level, all saturated, or only noise round a black level."""
        return is_blank(self._subsample, 0 if self.recorded.is_float else 1 / self.recorded.span)

    @cached_property
    def noise_at_black(self) -> float:
        """The standard deviation of the samples that lie below black. Unlike `noise`, it costs next to nothing."""
        below = self._subsample[self._subsample < 0]
        # Half of a normal distribution lies within 0.674 standard deviations of its mean.
        return median(-below) / 0.674 if len(below) > _LEAST_BELOW_BLACK * self._subsample.size else 0.0

    @property
    def share_below_black(self) -> float:
        """The share of the calibrated samples that lie below black."""
        if not self.calibration:
            return float((self._subsample * self.recorded.span < -0.5).mean()) if self.black.any() else 0.0
        area, read = self.frame.area, self.calibrated.reader()
        bands = (read(area._replace(top=top, height=2)) for top in range(area.top, area.bottom, area.height // 8 + 1))
        return float(np.mean([(band * self.recorded.span < -0.5).mean() for band in bands]))

    @property
    def _is_cut_off_at_black(self) -> bool:
        """Whether the camera stores nothing below black, which lifts the mean of the shadows."""
        if self.calibration or self.recorded.is_float:
            return False
        return bool(abs(self._subsample.min()) * self.recorded.span < 1)

    @cached_property
    def peak(self) -> float:
        """The highest sample."""
        return float(self.frame.samples.max())

    def usual_gains(self, options: Options) -> tuple[float, ...]:
        """Returns the gains that are known, without measuring, to balance the frame. Other measurements need them."""
        gains = options.white_balance if isinstance(options.white_balance, tuple) else None
        if self.frame.camera and self.frame.camera.as_shot is not None:
            gains = tuple(self.frame.camera.as_shot)
        if not (gains and self.pattern.is_rgb):
            return self.recorded.gains.of_filters
        return tuple(float(gain / min(gains)) for gain in gains)

    def saturation(self, options: Options) -> Saturation:
        """A bare mosaic's saturation is measured only for recovery, as it may not be linear and its plan is reused."""
        if options.white or options.bits or not (self.frame.camera or options.highlights == "recover"):
            return Saturation.at_white(len(self.pattern.filters))
        return self._saturation(self.usual_gains(options))

    @cached_property
    def _saturation(self) -> Callable[[tuple[float, ...]], Saturation]:
        return lru_cache(maxsize=1)(partial(saturation.measure, self.recorded))

    @cached_property
    def _patches(self) -> "Patches":
        """The patches on which both noise and blur are measured."""
        from demosaic.develop.noise.patches import patches_of

        is_rough = self._options.needs_noise and not self._options.needs_exact_noise
        return patches_of(self.calibrated.reader(), self.frame.area, self.pattern, is_rough)

    @cached_property
    def noise(self) -> Noise:
        from demosaic.resolve.noise import noise_of

        with one_blas_thread(not self._options.noise):
            return noise_of(self.calibrated, self._options.noise, self._is_cut_off_at_black, lambda: self._patches)

    @contextmanager
    def measuring_noise(self) -> Iterator[None]:
        """Measures the noise on a second thread, if there is one, while a `with` block measures something else."""
        if self.recorded.threads == 1 or "noise" in vars(self):
            yield
            return
        _ = self.calibration  # Both threads need this, and each would read its frames.
        with ThreadPoolExecutor(1) as pool:
            # The context carries the file's name, which a warning needs.
            measuring = pool.submit(copy_context().run, lambda: self.noise)
            yield
            measuring.result()

    @cached_property
    def blur(self) -> Callable[[Saturation], float]:
        """A function that measures the lens's blur, as the standard deviation of a Gaussian in pixels."""
        from demosaic.develop.blur import measure

        cell = self.pattern.shifted(*self.frame.area[:2])
        return lru_cache(maxsize=1)(partial(measure, self._patches, cell, self.noise))

    @cached_property
    def aberration(self) -> Callable[[tuple[float, ...]], "Aberration"]:
        """A function that measures the lens's chromatic aberration, given the gains that balance the frame."""
        from demosaic.develop.aberration.measuring import measure

        return lru_cache(maxsize=1)(partial(measure, self.calibrated, self.noise))
