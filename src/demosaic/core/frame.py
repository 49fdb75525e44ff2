"""One mosaic as a file holds it, with all that the file says about it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import Field

UPRIGHT = Orientation()


@dataclass(frozen=True)
class Metadata:
    """The EXIF, XMP and other descriptions of a frame that are carried over to the output."""

    # The directories "main", "exif" and "gps", with little-endian values, and under "dng" what only a DNG can hold.
    exif: Mapping[str, Mapping[int, Field]] = field(default_factory=dict)
    # The maker's note, as the value of a DNG's DNGPrivateData.
    private_data: bytes = b""
    fits_header: Any = None
    # A whole XMP packet in UTF-8, with the rating, title, keywords and credit but no editor's settings.
    xmp: bytes = b""
    # When this frame was taken and when its recording began, in nanoseconds since 1970 UTC.
    timestamp: int | None = None
    recording_start: int | None = None
    # The same beginning by the local clock.
    recording_start_local: int | None = None
    # A video's header text, under those of the keys "observer", "instrument" and "telescope" that it fills.
    text: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class GainMap:
    """Lens shading. `gains` is rows x columns x channel; spacing and origin are fractions of the frame."""

    frame_shape: tuple[int, int]
    area: Region
    pitch: tuple[int, int]
    spacing: tuple[float, float]
    origin: tuple[float, float]
    gains: NDArray


class Opcode(NamedTuple):
    """One entry of a DNG's opcode list 1, 2 or 3, as stored. Its parameters are big-endian."""

    list_number: int
    code: int
    version: int
    flags: int
    parameters: bytes

    @property
    def is_optional(self) -> bool:
        return bool(self.flags & 1)


@dataclass(frozen=True)
class Warp:
    """A DNG's WarpRectilinear, WarpRectilinear2 or WarpFisheye, which corrects distortion and colour fringes.

    The arrays have a row for each of red, green and blue. `radial` holds the coefficients of a polynomial that scales
    the radius, lowest power first, and `tangential` holds kt0 and kt1. The polynomial is in the radius, which is held
    to the range `valid_radii`. A fisheye's is in the radius's arc tangent, and gives the new radius itself.

    `centre` is (down, across) in fractions of the frame's samples. The unit of radius is the way to the farthest
    corner. `then` are the opcodes that change values after it, up to the next warp. `fallback` is the same correction
    in an older form, which a reader that applies this one skips.
    """

    radial: NDArray
    tangential: NDArray
    valid_radii: NDArray
    centre: tuple[float, float]
    opcode: Opcode
    is_fisheye: bool = False
    is_reciprocal: bool = False
    then: tuple[Opcode, ...] = ()
    fallback: Opcode | None = None

    @property
    def opcodes(self) -> tuple[Opcode, ...]:
        """All that are done with once it has been applied."""
        return tuple(filter(None, (self.opcode, self.fallback, *self.then)))

    @property
    def moves_anything(self) -> bool:
        is_scaled = (self.radial[:, 0] != 1).any() or self.radial[:, 1:].any()
        return bool(self.is_fisheye or is_scaled or self.tangential.any())

    @property
    def moves_colors(self) -> bool:
        """Whether it corrects chromatic aberration, and not only distortion."""
        return any(np.ptp(each, axis=0).any() for each in (self.radial, self.tangential, self.valid_radii))


@dataclass(frozen=True)
class Vignette:
    """A DNG's FixVignetteRadial: the gain is 1 + k0 r^2 + ... + k4 r^10, with centre and radius as in `Warp`."""

    coefficients: tuple[float, ...]
    centre: tuple[float, float]
    opcode: Opcode
    pixel_aspect: float = 1.0


@dataclass(frozen=True)
class ColorCalibration:
    """A camera's colours under one light, as a DNG states them. Each matrix is 3 x 3."""

    # EXIF's code for the light source; 21 is D65.
    illuminant: int
    # ColorMatrix: from XYZ to the model's RGB, before white balance.
    xyz_to_camera: NDArray
    # CameraCalibration: from the model's RGB to this body's. None where there is none, or its signature voids it.
    to_this_body: NDArray | None = None
    # ForwardMatrix: from white-balanced camera RGB to XYZ under D50.
    forward: NDArray | None = None
    # The light's temperature, where that is known.
    kelvin: float | None = None


@dataclass(frozen=True)
class Camera:
    """What a camera raw says about its sensor, its colours and its lens."""

    # White balance, as gains for red, green and blue.
    as_shot: NDArray | None = None
    daylight: NDArray | None = None
    # From white-balanced camera RGB to linear sRGB, for daylight. The matrix for any other light follows from the
    # calibrations, from the gains that the camera applied before it stored its samples, and from whether its profile
    # has a HueSatMap: see `camera_color.py`.
    to_srgb: NDArray | None = None
    calibrations: tuple[ColorCalibration, ...] = ()
    analog_balance: NDArray | None = None
    has_hue_map: bool = False
    # In stops: how much brighter than its samples the picture is meant to look, and the part of that which makes up for
    # a setting that spares highlights, such as Fujifilm's DR400.
    baseline_exposure: float = 0.0
    underexposure: float = 0.0
    # Added to the frame's black, by row and by column.
    black_lines: tuple[NDArray, NDArray] | None = None
    gain_maps: tuple[GainMap, ...] = ()
    # Channel x 2: the variance of a sample x, with black at 0 and white at 1, is [0] * x + [1].
    noise_profile: NDArray | None = None
    # A pixel's width over its height.
    pixel_aspect: float = 1.0
    warps: tuple[Warp, ...] = ()
    vignettes: tuple[Vignette, ...] = ()

    # The rest is for writing a DNG.
    unique_model: str = ""
    # The places of red, green and blue among the planes that an opcode counts.
    planes: tuple[int, ...] = (0, 1, 2)
    # In their order, the opcodes that were not applied in reading and are not among `gain_maps` and `vignettes`.
    pending_opcodes: tuple[Opcode, ...] = ()
    # A DNG's tags for an editor, ready to be written: those of the main directory, such as a profile's tables and tone
    # curve, and those that belong beside the samples, such as their scale and framing.
    profile_fields: Mapping[int, Field] = field(default_factory=dict)
    raw_fields: Mapping[int, Field] = field(default_factory=dict)


def no_preview() -> None:
    return None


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
    # Decodes the camera's own picture, while the source is open: H x W x 3 in 8 bits, or None. It lies as `samples`
    # do, before `orientation`, and a large one is reduced to between 1000 and 2000 pixels across.
    preview: Callable[[], NDArray | None] = no_preview
    # The number of bits by which the samples were shifted down from the top of their words.
    shift: int = 0
    # The white that is assumed for all the frames of its sequence, where the file states none.
    white_of_sequence: float | None = None

    @property
    def area(self) -> Region:
        return self.crop or Region(0, 0, *self.samples.shape)


@dataclass(frozen=True)
class Source:
    """An opened input. `count` is None for a live stream; `frames(n)` starts at the nth frame, from 0."""

    kind: str
    count: int | None
    frames: Callable[[int], Iterator[Frame]]
    # The byte after the last one that is known to belong to this file. Another file may be joined on beyond it.
    end: int | None = None

    @classmethod
    def of(
        cls,
        kind: str,
        count: int,
        frame_at: Callable[[int], Frame],
        end: int | None = None,
        then: Exception | None = None,
    ) -> "Source":
        """Frames that are read one at a time, when asked for. `then` is raised after the last one."""

        def frames(first: int) -> Iterator[Frame]:
            yield from map(frame_at, range(first, count))
            if then:
                raise then

        return cls(kind, count, frames, end)
