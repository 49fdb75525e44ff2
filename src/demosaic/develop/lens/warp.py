"""Applies a file's warps, which undo a lens's distortion and may move each colour apart from the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Camera, Warp
from demosaic.core.geometry import Geometry, Region
from demosaic.core.lens import OpticalAxis, radial_scales
from demosaic.core.pattern import Pattern
from demosaic.develop.lens.resampling import PIXELS_THAT_REPAY_COMPILING, Moving
from demosaic.develop.signal import Signal
from demosaic.engine import tiles
from demosaic.engine.step import ArrayStep
from demosaic.read.dng.corrections import ValueOpcode

# Cutting a strip costs the steps before the warp about as much as this many more columns would.
COLUMNS_FOR_A_CUT = 64
# Positions are worked out on rows that are this multiple of the square root of the frame's radius apart. For a strong
# distortion, straight lines between those rows are off by about a hundredth of a pixel.
SPACING_FOR_ROOT_OF_RADIUS = 0.2


@dataclass(frozen=True, eq=False)
class Warping(Moving):
    """The step that applies one warp. Without `by_color`, all channels move as green does."""

    name = "lens distortion"
    warp: Warp
    axis: OpticalAxis
    by_color: bool

    @property
    def _channels(self) -> Sequence[int]:
        """The channels whose coefficients are used."""
        return range(3) if self.by_color else (1,)

    def places(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Returns, for each of `_channels`, the row and the column at which the lens drew each of rows x columns."""
        down, across = self.axis.offsets(rows, columns)
        squared = np.minimum(down**2 + across**2, 1)
        return np.stack([self._moved(channel, down, across, squared) for channel in self._channels], axis=1)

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
        return y, x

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

    def parts(self, region: Region) -> list[Region]:
        """Cuts a strip short, since it bends, and the box round it would hold many pixels that it does not need."""
        (short, long), source = sorted(region[2:]), self.source_region(region)
        bend = max(min(source[2:]) - short, 0)
        # Cutting into n parts divides the bend by n, and adds n halos. This n gives the fewest pixels.
        count = max(round(math.sqrt(bend * long / (short * COLUMNS_FOR_A_CUT))), 1)
        return tiles.tiles(region, -(-short * long // count))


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


def _spacing(warp: Warp, axis: OpticalAxis, frame: Region) -> float:
    """Returns the spacing of the rows whose positions are worked out. They include the frame's first and last."""
    # The positions turn sharply where the warp's formula ends, which is usually at the farthest corner.
    if (warp.valid_radii != (0, 1)).any() or frame.height < 2:
        return 1
    most = max(SPACING_FOR_ROOT_OF_RADIUS * math.sqrt(axis.radius * min(axis.pixel_aspect, 1)), 1)
    return (frame.height - 1) / math.ceil((frame.height - 1) / most)


def warping(warp: Warp, signal: Signal) -> Warping:
    camera, (down, across), (top, left) = signal.frame.camera or Camera(), signal.geometry.scale, signal.geometry.origin
    axis = OpticalAxis.of(warp.centre, signal.frame.samples.shape, camera.pixel_aspect)
    row, column = (axis.row + 0.5 - top) / down - 0.5, (axis.column + 0.5 - left) / across - 0.5
    axis = OpticalAxis(row, column, axis.radius / across, axis.pixel_aspect * across / down)
    frame, by_color = signal.whole_sensor, warp.moves_colors and signal.pending.fringes
    is_compiled = signal.compiles_from(PIXELS_THAT_REPAY_COMPILING)
    return Warping(frame, _spacing(warp, axis, frame), is_compiled, warp, axis, by_color)


def opcodes_after(warp: Warp, signal: Signal) -> OpcodesAfterWarp:
    camera, shape = signal.frame.camera or Camera(), signal.frame.samples.shape
    opcodes = tuple(ValueOpcode(each, shape, camera.planes, camera.pixel_aspect) for each in warp.then)
    pattern = signal.pattern if signal.is_mosaic else None
    return OpcodesAfterWarp(opcodes, signal.gains.of_filters, pattern, signal.geometry)
