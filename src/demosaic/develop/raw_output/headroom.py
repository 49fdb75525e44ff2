"""Measures how far the camera's data reaches below black and above white, and makes room for it in a DNG."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.signal import Signal, Values
from demosaic.engine import tiles

_LARGEST = 2**16 - 1
# This share of white is left free above it, for a method's overshoot beside an edge.
_MARGIN = 1 / 50
# A smaller gain than this needs no room. Black levels that differ from site to site may cause one.
_AS_GOOD_AS_EVEN = 1.01
_DEEPEST_FLOOR = -1 / 50
# This share of the samples may lie further below black than noise explains.
_DEAD_PIXELS = 1e-4
# Where room is made for rebuilt highlights, it is two stops, whether or not the frame has any.
ROOM_FOR_HIGHLIGHTS = 4.0


class Range(NamedTuple):
    """The range of the mosaic without white balance, with black at 0 and the sensor's white at 1.

    `headroom` is the value that becomes the DNG's white. Editors ignore what lies above their white, so it is raised to
    hold the light that a correction can add. It never depends on the picture, because many editors ignore the
    BaselineExposure that makes up for it. Samples that are brighter still are stored above white.
    """

    lowest: float
    highest: float
    headroom: float


def _measured(mosaic: Signal) -> tuple[float, float]:
    """Returns the lowest and the highest value. Every sample is read, since a highlight can be a single one."""
    (height, width), (down, across) = mosaic.frame.samples.shape, mosaic.pattern.period
    read, gains = mosaic.reader(height * width), mosaic.gains.of_colors

    def extremes(strip: tuple[int, int]) -> list[float]:
        values = read(Region(strip[0], 0, strip[1], width))
        found = []
        for (y, x), channel in np.ndenumerate(mosaic.pattern.shifted(strip[0], 0).colors):
            sites = values[y::down, x::across]
            found += [sites.min(initial=0) / gains[channel], sites.max(initial=0) / gains[channel]]
        return found

    found = np.array(list(tiles.ordered_map(extremes, tiles.strips(height), mosaic.threads)))
    return float(found.min()), float(found.max())


def _noise_floor(mosaic: Signal) -> float:
    """Returns how far below black a linear DNG reaches, which is little further than the noise does.

    LibRaw and RawTherapee get a linear DNG's brightness wrong by the ratio of its black level to its white level.
    """
    colors = mosaic.survey() / mosaic.gains.of_colors
    return float(np.clip(1.5 * np.quantile(colors, _DEAD_PIXELS), _DEEPEST_FLOOR, 0))


def _largest_gain(mosaic: Signal) -> float:
    """Returns the most by which shading corrections and a flat brighten a sample, as two even frames show it."""

    def surveyed(light: float) -> NDArray:
        even = np.broadcast_to(np.float32(mosaic.black.mean() + light * mosaic.span), mosaic.frame.samples.shape)
        return replace(mosaic, frame=replace(mosaic.frame, samples=even), samples=lambda: even).survey()

    # The difference leaves out a dark frame.
    gains = (surveyed(0.4) - surveyed(0.2)) / 0.2 / mosaic.gains.of_colors
    return float(np.quantile(gains, 1 - _DEAD_PIXELS))


def range_for(mosaic: Signal, stays_a_mosaic: bool, room: float = 1.0) -> Range:
    """Measures the range that a DNG must hold, on the mosaic that it is made from. White is raised by `room` too."""
    gain = _largest_gain(mosaic) if mosaic.values == Values.UNBOUNDED else 1.0
    headroom = room * (gain if gain > _AS_GOOD_AS_EVEN else 1.0)
    if mosaic.frame.samples.dtype.kind != "u" or mosaic.values == Values.UNBOUNDED:
        lowest, highest = _measured(mosaic)
    else:
        black = float(mosaic.black.max())
        lowest, highest = ((float(value) - black) / (mosaic.white - black) for value in (0, mosaic.frame.samples.max()))
    # One wild sample below black must not cost the picture its precision.
    lowest = float(np.clip(lowest, -headroom, 0)) if stays_a_mosaic else _noise_floor(mosaic)
    return Range(lowest, max(highest, headroom), headroom)


def stored_levels(values: Range, signal: Signal, dtype: np.dtype) -> tuple[float, float]:
    """Returns the DNG's black and white. If 16 bits allow it, one sensor level is an integer number of file levels."""
    if dtype.kind == "f":
        return 0.0, 1.0
    sensor_steps = signal.white - float(signal.black.max())
    most = _LARGEST / (sensor_steps * (values.highest - values.lowest))
    scale = sensor_steps * (max(math.floor(most / (1 + _MARGIN)), 1) if most > 0.99999 else most)
    black = math.ceil(-values.lowest * scale - 1e-6)
    return black, min(round(black + scale * values.headroom), _LARGEST)
