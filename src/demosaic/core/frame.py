"""One mosaic as a file holds it, with all that the file says about it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import Field

UPRIGHT = Orientation()


@dataclass(frozen=True)
class Metadata:
    """What is carried over to the output. `exif` has the directories "main", "exif" and "gps"."""

    exif: Mapping[str, Mapping[int, Field]] = field(default_factory=dict)
    fits_header: Any = None


@dataclass(frozen=True)
class GainMap:
    """Lens shading. `gains` is rows x columns x channel; spacing and origin are fractions of the frame."""

    frame_shape: tuple[int, int]
    area: Region
    pitch: tuple[int, int]
    spacing: tuple[float, float]
    origin: tuple[float, float]
    gains: NDArray


@dataclass(frozen=True)
class Camera:
    """The matrices take white-balanced camera RGB to linear sRGB. `black_lines` adds to black by row and by column."""

    as_shot: NDArray | None = None
    daylight: NDArray | None = None
    to_srgb: NDArray | None = None
    blended_to_srgb: NDArray | None = None
    baseline_exposure: float = 0.0
    saturation: float | None = None
    black_lines: tuple[NDArray, NDArray] | None = None
    gain_maps: tuple[GainMap, ...] = ()


@dataclass(frozen=True)
class Frame:
    """`pattern` and the repeating `black` start at the corner of `samples`. A bare mosaic has no `camera`."""

    samples: NDArray
    pattern: Pattern | None = None
    black: NDArray = field(default_factory=lambda: np.zeros((1, 1)))
    white: float | None = None
    crop: Region | None = None
    orientation: Orientation = UPRIGHT
    camera: Camera | None = None
    metadata: Metadata = field(default_factory=Metadata)

    @property
    def area(self) -> Region:
        return self.crop or Region(0, 0, *self.samples.shape)


@dataclass(frozen=True)
class Source:
    """An opened input. `count` is None for a live stream; `frames(n)` starts at the nth frame, from 0."""

    kind: str
    count: int | None
    frames: Callable[[int], Iterator[Frame]]

    @classmethod
    def of(cls, kind: str, count: int, frame_at: Callable[[int], Frame]) -> "Source":
        return cls(kind, count, lambda first: map(frame_at, range(first, count)))

    @classmethod
    def still(cls, kind: str, frame: Frame) -> "Source":
        return cls.of(kind, 1, lambda _: frame)
