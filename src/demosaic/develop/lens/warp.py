"""Applies a DNG's warps, which undo a lens's distortion and may move each colour apart from the others."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Camera, Warp
from demosaic.core.geometry import Geometry, Region
from demosaic.core.lens import OpticalAxis, radial_scales
from demosaic.core.pattern import Pattern
from demosaic.develop.lens import resampling
from demosaic.develop.signal import Signal
from demosaic.engine.step import ArrayStep
from demosaic.read.dng.corrections import ValueOpcode

# This many pixels fit in the processor's cache.
PIXELS_AT_ONCE = 2**15
# The source of a region is found by probing points that are this many pixels apart.
PROBE_SPACING = 16


@dataclass(frozen=True, eq=False)
class Warping(ArrayStep):
    """The step that applies one warp. Without `by_color`, all channels move as green does.

    `frame` is the part of the step's input that lies on the sensor.
    """

    name = "lens distortion"
    warp: Warp
    axis: OpticalAxis
    frame: Region
    by_color: bool

    @property
    def _groups(self) -> dict[int, slice]:
        """The channels to move, under the index of the channel whose coefficients move them."""
        return {channel: slice(channel, channel + 1) for channel in range(3)} if self.by_color else {1: slice(3)}

    def _places(self, channel: int, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        """Returns the row and the column at which the lens drew each pixel, each as an array of rows x columns."""
        down, across = self.axis.offsets(rows, columns)
        squared = np.minimum(down**2 + across**2, 1)
        scale = radial_scales(self.warp, channel, squared)
        y, x = down * scale, across * scale
        first, second = self.warp.tangential[channel].tolist()
        if first or second:
            y += first * (squared + 2 * down**2) + 2 * second * down * across
            x += second * (squared + 2 * across**2) + 2 * first * down * across
        return (
            (y * (self.axis.radius * self.axis.pixel_aspect) + self.axis.row).clip(
                self.frame.top, self.frame.bottom - 1
            ),
            (x * self.axis.radius + self.axis.column).clip(self.frame.left, self.frame.right - 1),
        )

    def source_region(self, region: Region) -> Region:
        rows = np.linspace(region.top, region.bottom - 1, region.height // PROBE_SPACING + 5)
        columns = np.linspace(region.left, region.right - 1, region.width // PROBE_SPACING + 5)
        places = np.array([self._places(channel, rows, columns) for channel in self._groups])
        (top, left), (bottom, right) = (map(math.floor, end(places, axis=(0, 2, 3))) for end in (np.min, np.max))
        # One pixel more allows for what lies between the probes.
        return Region(top, left, bottom + 1 - top, right + 1 - left).grown(resampling.REACH + 1, resampling.REACH + 1)

    def transform(self, pixels: NDArray, source: Region, region: Region) -> NDArray:
        planes = np.ascontiguousarray(pixels.transpose(2, 0, 1))
        result = np.empty((3, region.height, region.width), np.float32)
        rows, columns = np.arange(region.top, region.bottom), np.arange(region.left, region.right)
        rows_at_once = max(PIXELS_AT_ONCE // region.width, 1)
        for first in range(0, region.height, rows_at_once):
            part = slice(first, first + rows_at_once)
            for channel, moved in self._groups.items():
                y, x = self._places(channel, rows[part], columns)
                result[moved, part] = resampling.bicubic(planes[moved], y - source.top, x - source.left)
        return result.transpose(1, 2, 0)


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


def warping(warp: Warp, signal: Signal) -> Warping:
    camera, (down, across), (top, left) = signal.frame.camera or Camera(), signal.geometry.scale, signal.geometry.origin
    axis = OpticalAxis.of(warp.centre, signal.frame.samples.shape, camera.pixel_aspect)
    row, column = (axis.row + 0.5 - top) / down - 0.5, (axis.column + 0.5 - left) / across - 0.5
    axis, frame = OpticalAxis(row, column, axis.radius / across, axis.pixel_aspect * across / down), signal.whole_sensor
    return Warping(warp, axis, frame, by_color=warp.moves_colors and signal.pending.fringes)


def opcodes_after(warp: Warp, signal: Signal) -> OpcodesAfterWarp:
    camera, shape = signal.frame.camera or Camera(), signal.frame.samples.shape
    opcodes = tuple(ValueOpcode(each, shape, camera.planes, camera.pixel_aspect) for each in warp.then)
    pattern = signal.pattern if signal.is_mosaic else None
    return OpcodesAfterWarp(opcodes, signal.gains.of_filters, pattern, signal.geometry)
