"""Applies a file's warps, which undo a lens's distortion and may move each colour apart from the others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, product

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Camera, Warp
from demosaic.core.geometry import Geometry, Region
from demosaic.core.lens import OpticalAxis, radial_scales
from demosaic.core.pattern import Pattern
from demosaic.develop.lens import resampling
from demosaic.develop.signal import Signal
from demosaic.engine import tiles
from demosaic.engine.backends import AUTO, NUMPY, why_not_compiled
from demosaic.engine.step import ArrayStep
from demosaic.read.dng.corrections import ValueOpcode

# This many pixels fit in the processor's cache.
PIXELS_AT_ONCE = 2**15
# The source of a region is found by probing points that are this many pixels apart.
PROBE_SPACING = 16
# Cutting a strip costs the steps before the warp about as much as this many more columns would.
COLUMNS_FOR_A_CUT = 64
# numpy warps this many pixels in the time that LLVM takes to load.
PIXELS_THAT_REPAY_COMPILING = 2**19


@dataclass(frozen=True, eq=False)
class Warping(ArrayStep):
    """The step that applies one warp. Without `by_color`, all channels move as green does.

    `frame` is the part of the step's input that lies on the sensor. If it `is_compiled`, machine code interpolates.
    """

    name = "lens distortion"
    warp: Warp
    axis: OpticalAxis
    frame: Region
    by_color: bool
    is_compiled: bool

    @property
    def _channels(self) -> Sequence[int]:
        """The channels whose coefficients are used."""
        return range(3) if self.by_color else (1,)

    def _places(self, rows: NDArray, columns: NDArray) -> list[tuple[NDArray, NDArray]]:
        """Returns, for each of `_channels`, the row and the column at which the lens drew each of rows x columns."""
        down, across = self.axis.offsets(rows, columns)
        squared = np.minimum(down**2 + across**2, 1)
        return [self._moved(channel, down, across, squared) for channel in self._channels]

    def _moved(self, channel: int, down: NDArray, across: NDArray, squared: NDArray) -> tuple[NDArray, NDArray]:
        scale = radial_scales(self.warp, channel, squared)
        y, x = down * scale, across * scale
        first, second = self.warp.tangential[channel].tolist()
        if first or second:
            y += first * (squared + 2 * down**2) + 2 * second * down * across
            x += second * (squared + 2 * across**2) + 2 * first * down * across
        y *= self.axis.radius * self.axis.pixel_aspect
        x *= self.axis.radius
        y += self.axis.row
        x += self.axis.column
        return y.clip(self.frame.top, self.frame.bottom - 1, y), x.clip(self.frame.left, self.frame.right - 1, x)

    @property
    def facts(self) -> dict[str, float]:
        """How much more the lens magnified the corner than the centre, and how far it drew the colours apart."""
        radii = np.linspace(0, 1, 33)
        scales = np.array([radial_scales(self.warp, channel, radii**2) for channel in self._channels])
        green = scales[len(scales) // 2]
        return {
            "distortion_percent": round(float(100 * (green[-1] / green[0] - 1)), 2),
            "lateral_color_pixels": round(float(np.abs((scales - green) * radii).max() * self.axis.radius), 2),
        }

    def source_region(self, region: Region) -> Region:
        rows = np.linspace(region.top, region.bottom - 1, region.height // PROBE_SPACING + 5)
        columns = np.linspace(region.left, region.right - 1, region.width // PROBE_SPACING + 5)
        places = np.array(self._places(rows, columns))
        (top, left), (bottom, right) = (map(math.floor, end(places, axis=(0, 2, 3))) for end in (np.min, np.max))
        # One pixel more allows for what lies between the probes.
        return Region(top, left, bottom + 1 - top, right + 1 - left).grown(resampling.REACH + 1, resampling.REACH + 1)

    def parts(self, region: Region) -> list[Region]:
        """Cuts a strip short, since it bends, and the box round it would hold many pixels that it does not need."""
        (short, long), source = sorted(region[2:]), self.source_region(region)
        bend = max(min(source[2:]) - short, 0)
        # Cutting into n parts divides the bend by n, and adds n halos. This n gives the fewest pixels.
        count = max(round(math.sqrt(bend * long / (short * COLUMNS_FOR_A_CUT))), 1)
        return tiles.tiles(region, -(-short * long // count))

    def _interpolator(self, pixels: NDArray) -> Callable[[list[tuple[NDArray, NDArray]]], NDArray]:
        """Returns a function that interpolates the pixels at the rows and columns of each of `_channels`."""
        if self.is_compiled:
            from demosaic.develop.lens.compiled import bicubic

            return partial(bicubic, pixels)
        groups = np.split(np.ascontiguousarray(pixels.transpose(2, 0, 1)), len(self._channels))

        def interpolate(places: list[tuple[NDArray, NDArray]]) -> NDArray:
            made = (resampling.bicubic(planes, *each) for planes, each in zip(groups, places, strict=True))
            return np.dstack(list(chain(*made)))

        return interpolate

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        interpolate, result = self._interpolator(pixels), np.empty((region.height, region.width, 3), np.float32)
        rows, columns = np.arange(region.top, region.bottom), np.arange(region.left, region.right)
        rows_at_once = max(PIXELS_AT_ONCE // region.width, 1)
        for first in range(0, region.height, rows_at_once):
            part = slice(first, first + rows_at_once)
            places = self._places(rows[part], columns)
            result[part] = interpolate([(y - source.top, x - source.left) for y, x in places])
        return result


@dataclass(frozen=True, eq=False)
class OpcodesAfterWarp(ArrayStep):
    """The step for opcodes that change values. They expect them without the white balance, which is in `gains`.

    `pattern` is given if the signal is still a mosaic.
    """

    name = "opcodes"
    opcodes: tuple[ValueOpcode, ...]
    gains: tuple[float, ...]
    pattern: Pattern | None
    geometry: Geometry

    def source_region(self, region: Region) -> Region:
        return region

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        samples = self.geometry.on_sensor(region)
        rows, columns = (
            samples[axis] + np.arange(count) * samples[axis + 2] // count for axis, count in enumerate(region[2:])
        )
        channels = self.pattern.filters_at(rows, columns)[..., None] if self.pattern else np.arange(3)
        channels = np.broadcast_to(channels, pixels.shape)
        gains = np.array(self.gains, np.float32)[channels]
        values = pixels / gains
        for opcode, plane in product(self.opcodes, range(pixels.shape[2])):
            opcode.apply(values[..., plane], rows, columns, channels[..., plane])
        return values * gains


def _repays_compiling(signal: Signal) -> bool:
    is_small = signal.geometry.area.height * signal.geometry.area.width < PIXELS_THAT_REPAY_COMPILING
    return not (signal.engine == NUMPY or (signal.engine == AUTO and is_small) or why_not_compiled())


def warping(warp: Warp, signal: Signal) -> Warping:
    camera, (down, across), (top, left) = signal.frame.camera or Camera(), signal.geometry.scale, signal.geometry.origin
    axis = OpticalAxis.of(warp.centre, signal.frame.samples.shape, camera.pixel_aspect)
    row, column = (axis.row + 0.5 - top) / down - 0.5, (axis.column + 0.5 - left) / across - 0.5
    axis = OpticalAxis(row, column, axis.radius / across, axis.pixel_aspect * across / down)
    by_color = warp.moves_colors and signal.pending.fringes
    return Warping(warp, axis, signal.whole_sensor, by_color, _repays_compiling(signal))


def opcodes_after(warp: Warp, signal: Signal) -> OpcodesAfterWarp:
    camera, shape = signal.frame.camera or Camera(), signal.frame.samples.shape
    opcodes = tuple(ValueOpcode(each, shape, camera.planes, camera.pixel_aspect) for each in warp.then)
    pattern = signal.pattern if signal.is_mosaic else None
    return OpcodesAfterWarp(opcodes, signal.gains.of_filters, pattern, signal.geometry)
