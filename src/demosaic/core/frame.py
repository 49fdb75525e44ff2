"""The `Frame`, which is one mosaic with everything that its file says about it, and the types of its fields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import Field, Tag

UPRIGHT = Orientation()


@dataclass(frozen=True)
class Metadata:
    """The EXIF, XMP and other descriptions of a frame that are carried over to the output."""

    # EXIF fields with little-endian values, by directory: "main", "exif", "gps", and "dng" for DNG-only tags.
    exif: Mapping[str, Mapping[int, Field]] = field(default_factory=dict)
    # The camera's maker note, in the form of a DNG's DNGPrivateData tag.
    private_data: bytes = b""
    fits_header: Any = None
    # A complete XMP packet in UTF-8, with the rating, title, keywords and credit but without any editor's settings.
    xmp: bytes = b""
    # When this frame was taken and when its recording began, in nanoseconds since 1970 UTC.
    timestamp: int | None = None
    recording_start: int | None = None
    # When the recording began, by the local clock.
    recording_start_local: int | None = None
    # The number of frames in a merged picture.
    merged_frames: int | None = None
    # The text in a video's header, under the keys "observer", "instrument" and "telescope". Empty texts are left out.
    text: Mapping[str, str] = field(default_factory=dict)

    @property
    def make(self) -> str:
        """The name of the camera's maker in capitals, which is empty if the file does not say."""
        name = self.exif.get("main", {}).get(Tag.MAKE)
        return name.text.upper() if name else ""


@dataclass(frozen=True, eq=False, repr=False)
class GainMap:
    """A DNG's GainMap: a grid of gains that corrects lens shading.

    `gains` is rows x columns x channels. `spacing` and `origin` are fractions of the frame's height and width.
    """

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


@dataclass(frozen=True, eq=False, repr=False)
class Warp:
    """A DNG's WarpRectilinear, WarpRectilinear2 or WarpFisheye, which corrects distortion and chromatic aberration.

    The arrays have a row for each of red, green and blue. `radial` holds the coefficients of a polynomial, lowest power
    first, and `tangential` holds kt0 and kt1. The polynomial takes the radius, clamped to `valid_radii`, and gives a
    factor for that radius. For a fisheye it takes the arc tangent of the radius, and gives the new radius itself.

    `centre` is (down, across) as fractions of the frame. A radius of 1 is the distance to the farthest corner. `then`
    lists the opcodes that change values after this warp and before the next. `fallback` is the same correction in an
    older form, which a reader must skip if it applies this warp.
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
        """All the opcodes that count as applied once this warp has been applied."""
        return tuple(filter(None, (self.opcode, self.fallback, *self.then)))

    def moves(self, channel: int) -> bool:
        is_scaled = self.radial[channel, 0] != 1 or self.radial[channel, 1:].any()
        return bool(self.is_fisheye or is_scaled or self.tangential[channel].any())

    @property
    def moves_anything(self) -> bool:
        return any(map(self.moves, range(3)))

    @property
    def moves_colors(self) -> bool:
        """Whether the warp corrects lateral chromatic aberration, and not only distortion."""
        return any(np.ptp(each, axis=0).any() for each in (self.radial, self.tangential, self.valid_radii))


@dataclass(frozen=True)
class Vignette:
    """A DNG's FixVignetteRadial, which corrects vignetting with the gain 1 + k0 r^2 + ... + k4 r^10.

    The centre and the radius r are defined as in `Warp`. If the correction `is_passed_on`, a DNG of the whole sensor
    states it for the editor, and does not have it applied.
    """

    coefficients: tuple[float, ...]
    centre: tuple[float, float]
    opcode: Opcode
    pixel_aspect: float = 1.0
    is_passed_on: bool = False


class ColorCalibration(NamedTuple):
    """A camera's colour calibration under one illuminant, as a DNG states it. Each matrix is 3 x 3."""

    # EXIF's code for the light source; 21 is D65.
    illuminant: int
    # ColorMatrix, which maps XYZ to the RGB of the camera model, before white balance.
    xyz_to_camera: NDArray
    # CameraCalibration, which maps the model's RGB to that of this individual camera. It is None if the tag is absent,
    # or if its signature does not match the profile's.
    model_to_camera: NDArray | None = None
    # ForwardMatrix, which maps white-balanced camera RGB to XYZ under D50.
    forward: NDArray | None = None
    # The illuminant's colour temperature, if it is known.
    kelvin: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Camera:
    """The description that a camera raw gives of its sensor, its colours and its lens."""

    # White balance, as gains for red, green and blue.
    as_shot: NDArray | None = None
    daylight: NDArray | None = None
    # The matrix from white-balanced camera RGB to linear sRGB, for daylight. `camera_color.py` computes the matrix for
    # any other light from the next three fields: the calibrations, the gains that the camera applied before it stored
    # its samples, and whether its profile has a HueSatMap.
    to_srgb: NDArray | None = None
    calibrations: tuple[ColorCalibration, ...] = ()
    analog_balance: NDArray | None = None
    has_hue_map: bool = False
    # `baseline_exposure` is the number of stops by which the picture should be brightened.
    baseline_exposure: float = 0.0
    # An offset for each row and one for each column, which are added to the frame's black level.
    black_lines: tuple[NDArray, NDArray] | None = None
    gain_maps: tuple[GainMap, ...] = ()
    # A row (a, b) for each channel. With black at 0 and white at 1, the noise variance of a sample x is a * x + b.
    noise_profile: NDArray | None = None
    # A pixel's width divided by its height.
    pixel_aspect: float = 1.0
    warps: tuple[Warp, ...] = ()
    vignettes: tuple[Vignette, ...] = ()
    # Whether the file has gain maps, vignettes or warps that `--lens none` has left out.
    omits_lens_corrections: bool = False

    # The remaining fields are needed for writing a DNG.
    unique_model: str = ""
    # The plane numbers by which the opcodes refer to red, green and blue.
    planes: tuple[int, ...] = (0, 1, 2)
    # The opcodes, in order, that the reader did not apply and that are not in `gain_maps` or `vignettes`.
    pending_opcodes: tuple[Opcode, ...] = ()
    # DNG tags that are passed on to an editor unchanged. `profile_fields` go in the main directory, such as a profile's
    # tables and tone curve. `raw_fields` go in the directory of the samples, such as their scale and the user's crop.
    profile_fields: Mapping[int, Field] = field(default_factory=dict)
    raw_fields: Mapping[int, Field] = field(default_factory=dict)


def no_preview() -> None:
    return None


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One mosaic as its file stores it, with its pattern, levels, geometry and metadata.

    `pattern` and the repeating black level `black` start at the top left of `samples`. A bare mosaic has no `camera`.
    """

    samples: NDArray
    pattern: Pattern | None = None
    black: NDArray = field(default_factory=lambda: np.zeros((1, 1)))
    white: float | None = None
    crop: Region | None = None
    orientation: Orientation = UPRIGHT
    camera: Camera | None = None
    metadata: Metadata = field(default_factory=Metadata)
    # A function that decodes the camera's embedded preview to H x W x 3 in 8 bits, or returns None. It works only while
    # the source is open. Like `samples`, the preview is not yet turned by `orientation`. A large preview is reduced to
    # between 1000 and 2000 pixels on its longer side.
    preview: Callable[[], NDArray | None] = no_preview
    # The number of bits by which the reader shifted the samples down, if they were stored at the top of their words.
    shift: int = 0
    # The white level that is assumed for every frame of the sequence, if the file states none.
    white_of_sequence: float | None = None

    @property
    def area(self) -> Region:
        return self.crop or Region(0, 0, *self.samples.shape)


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """An opened input. `count` is None for a live stream, and `frames(n)` yields the frames from index n on."""

    kind: str
    count: int | None
    frames: Callable[[int], Iterator[Frame]]
    # The offset just after the last byte known to belong to this file. Another file may be concatenated after it.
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
        """Returns a source that calls `frame_at` for each frame on demand, and raises `then` after the last frame."""

        def frames(first: int) -> Iterator[Frame]:
            yield from map(frame_at, range(first, count))
            if then:
                raise then

        return cls(kind, count, frames, end)
