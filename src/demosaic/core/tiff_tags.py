"""Reads and packs the directories (IFDs) of TIFF, DNG and EXIF. Every offset is checked, and packing never seeks."""

import struct
from collections.abc import Iterator, Mapping
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.core.errors import InputError

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, LONG8 = 1, 2, 3, 4, 5, 7, 10, 16
FLOAT, DOUBLE, IFD = 11, 12, 13
_DTYPES = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "i4"}
_DTYPES |= {11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8"}
_MOST_DIRECTORIES = 64


class Tag:
    """The tag numbers of an image directory."""

    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    DESCRIPTION = 270
    MAKE = 271
    MODEL = 272
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    CHANNELS = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR_CONFIGURATION = 284
    RESOLUTION_UNIT = 296
    SOFTWARE = 305
    DATE_TIME = 306
    ARTIST = 315
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    SUB_DIRECTORIES = 330
    SAMPLE_FORMAT = 339
    JPEG_TABLES = 347
    JPEG_OFFSET = 513
    JPEG_BYTES = 514
    YCBCR_SUBSAMPLING = 530
    YCBCR_POSITIONING = 531
    XMP = 700
    RATING = 18246
    CFA_PERIOD = 33421
    CFA_PATTERN = 33422
    COPYRIGHT = 33432
    IPTC = 33723
    EXIF = 34665
    ICC_PROFILE = 34675
    GPS = 34853
    WINDOWS_TITLE = 40091
    WINDOWS_KEYWORDS = 40094

    # The rest are DNG's tags. A group of three is for the first, second and third illuminant or opcode list.
    DNG_VERSION = 50706
    DNG_BACKWARD_VERSION = 50707
    UNIQUE_MODEL = 50708
    LOCALIZED_MODEL = 50709
    CFA_COLORS = 50710
    CFA_LAYOUT = 50711
    LINEARIZATION = 50712
    BLACK_PERIOD = 50713
    BLACK = 50714
    BLACK_BY_COLUMN = 50715
    BLACK_BY_ROW = 50716
    WHITE = 50717
    DEFAULT_SCALE = 50718
    CROP_ORIGIN = 50719
    CROP_SIZE = 50720
    COLOR_MATRICES = (50721, 50722, 52531)
    CALIBRATIONS = (50723, 50724, 52530)
    ANALOG_BALANCE = 50727
    NEUTRAL = 50728
    WHITE_XY = 50729
    BASELINE_EXPOSURE = 50730
    BASELINE_NOISE = 50731
    BASELINE_SHARPNESS = 50732
    GREEN_SPLIT = 50733
    LINEAR_RESPONSE_LIMIT = 50734
    CAMERA_SERIAL_NUMBER = 50735
    LENS_INFO = 50736
    CHROMA_BLUR_RADIUS = 50737
    ANTI_ALIAS_STRENGTH = 50738
    SHADOW_SCALE = 50739
    PRIVATE_DATA = 50740
    ILLUMINANTS = (50778, 50779, 52529)
    BEST_QUALITY_SCALE = 50780
    ORIGINAL_FILE_NAME = 50827
    ACTIVE_AREA = 50829
    MASKED_AREAS = 50830
    ICC_PROFILES_AND_MATRICES = (50831, 50832, 50833, 50834)
    COLORIMETRIC_REFERENCE = 50879
    CAMERA_CALIBRATION_SIGNATURE = 50931
    PROFILE_CALIBRATION_SIGNATURE = 50932
    EXTRA_PROFILES = 50933
    AS_SHOT_PROFILE_NAME = 50934
    NOISE_REDUCTION_APPLIED = 50935
    PROFILE_NAME = 50936
    HUE_MAP_SIZE = 50937
    HUE_MAPS = (50938, 50939, 52537)
    PROFILE_TONE_CURVE = 50940
    PROFILE_EMBED_POLICY = 50941
    PROFILE_COPYRIGHT = 50942
    FORWARD_MATRICES = (50964, 50965, 52532)
    PREVIEW_COLOR_SPACE = 50970
    SUB_TILE_BLOCK_SIZE = 50974
    ROW_INTERLEAVE = 50975
    LOOK_TABLE_SIZE = 50981
    LOOK_TABLE = 50982
    OPCODE_LISTS = (51008, 51009, 51022)
    NOISE_PROFILE = 51041
    TIME_CODES = 51043
    FRAME_RATE = 51044
    T_STOP = 51058
    REEL_NAME = 51081
    CAMERA_LABEL = 51105
    HUE_MAP_ENCODING = 51107
    LOOK_TABLE_ENCODING = 51108
    BASELINE_EXPOSURE_OFFSET = 51109
    DEFAULT_BLACK_RENDER = 51110
    DEFAULT_USER_CROP = 51125
    GAIN_TABLE_MAPS = (52525, 52544)
    ILLUMINANT_DATA = (52533, 52534, 52535)
    RGB_TABLES = 52543
    COLUMN_INTERLEAVE = 52547
    IMAGE_SEQUENCE = 52548
    PROFILE_DYNAMIC_RANGE = 52551
    PROFILE_GROUP_NAME = 52552


class ExifTag:
    """The tag numbers of the EXIF directory."""

    EXPOSURE_TIME = 33434
    F_NUMBER = 33437
    EXPOSURE_PROGRAM = 34850
    ISO = 34855
    SENSITIVITY_TYPE = 34864
    STANDARD_OUTPUT_SENSITIVITY = 34865
    RECOMMENDED_EXPOSURE_INDEX = 34866
    ISO_SPEED = 34867
    ISO_LATITUDE_YYY = 34868
    ISO_LATITUDE_ZZZ = 34869
    VERSION = 36864
    DATE_TIME_ORIGINAL = 36867
    DATE_TIME_DIGITIZED = 36868
    OFFSET_TIME = 36880
    OFFSET_TIME_ORIGINAL = 36881
    OFFSET_TIME_DIGITIZED = 36882
    COMPONENTS = 37121
    SHUTTER_SPEED = 37377
    APERTURE = 37378
    BRIGHTNESS = 37379
    EXPOSURE_BIAS = 37380
    MAX_APERTURE = 37381
    SUBJECT_DISTANCE = 37382
    METERING_MODE = 37383
    LIGHT_SOURCE = 37384
    FLASH = 37385
    FOCAL_LENGTH = 37386
    MAKER_NOTE = 37500
    USER_COMMENT = 37510
    SUBSECONDS = 37520
    SUBSECONDS_ORIGINAL = 37521
    SUBSECONDS_DIGITIZED = 37522
    FLASHPIX_VERSION = 40960
    COLOR_SPACE = 40961
    PIXELS_ACROSS = 40962
    PIXELS_DOWN = 40963
    EXPOSURE_MODE = 41986
    WHITE_BALANCE = 41987
    DIGITAL_ZOOM = 41988
    FOCAL_LENGTH_35MM = 41989
    SCENE_TYPE = 41990
    OWNER_NAME = 42032
    BODY_SERIAL_NUMBER = 42033
    LENS_SPECIFICATION = 42034
    LENS_MAKE = 42035
    LENS_MODEL = 42036
    LENS_SERIAL_NUMBER = 42037


CFA, LINEAR_RAW = 32803, 34892


def size_of_type(kind: int) -> int:
    """Returns the size in bytes of one value of a TIFF type, or 0 for an unknown type."""
    return int(_DTYPES.get(kind, "u0")[1]) * (2 if kind in (RATIONAL, SIGNED_RATIONAL) else 1)


class Field(NamedTuple):
    """A tag's value: its TIFF type and its bytes in little-endian order."""

    kind: int
    data: bytes

    @classmethod
    def of(cls, kind: int, values: ArrayLike) -> "Field":
        numbers = np.ravel(values)
        if kind in (RATIONAL, SIGNED_RATIONAL):
            denominator = 1 if (numbers % 1 == 0).all() else 10**7
            numbers = np.column_stack([np.rint(numbers * denominator), np.full(len(numbers), denominator)])
        return cls(kind, numbers.astype("<" + _DTYPES[kind]).tobytes())

    @classmethod
    def of_text(cls, text: str) -> "Field":
        return cls(ASCII, text.encode() + b"\0")

    @property
    def text(self) -> str:
        return self.data.partition(b"\0")[0].decode(errors="replace").strip()

    @property
    def numbers(self) -> NDArray[np.float64]:
        """The values as floats. A zero denominator, and a float that is not finite or is absurdly large, give zero."""
        with np.errstate(all="ignore"):
            values = np.frombuffer(self.data, "<" + _DTYPES[self.kind]).astype(np.float64)
            if self.kind in (RATIONAL, SIGNED_RATIONAL):
                values = values[::2] / values[1::2]
        return np.where(np.abs(values) < 1e30, values, 0)


class TiffFile:
    """A TIFF structure whose header is at `base` in a stream. Its offsets count from there.

    A structure that has no header of its own, such as a maker note, is given one as `head`.
    """

    def __init__(self, stream: BinaryIO, base: int = 0, head: bytes = b"") -> None:
        self.stream, self.base, self.size = stream, base, stream.seek(0, 2) - base
        head = head or self.read(0, 8)
        if head[:2] not in (b"II", b"MM"):
            raise InputError("damaged TIFF structure (no byte-order mark)")
        self.order = "<" if head[:2] == b"II" else ">"
        self.big = struct.unpack(self.order + "H", head[2:4]) == (43,)
        self.pointer = struct.Struct(self.order + ("Q" if self.big else "I"))
        self.first = Directory(self, self.pointer.unpack(self.read(8, 8) if self.big else head[4:])[0])

    def read(self, offset: int, length: int) -> bytes:
        if offset < max(-self.base, 0) or offset + length > self.size:
            raise InputError(f"cut short or damaged: it points to byte {offset + length:,} but has {self.size:,}")
        self.stream.seek(self.base + offset)
        return self.stream.read(length)

    def directories(self) -> Iterator["Directory"]:
        """Yields the image directories and their sub-directories, up to a fixed limit."""
        waiting, seen = [self.first.offset], {0}
        while waiting and len(seen) <= _MOST_DIRECTORIES:
            if (offset := waiting.pop(0)) not in seen:
                seen.add(offset)
                yield (directory := Directory(self, offset))
                waiting += [*map(int, directory.numbers(Tag.SUB_DIRECTORIES)[:_MOST_DIRECTORIES]), directory.next]


class Directory:
    """One image file directory (IFD). Values are read on demand, so damage to an unused tag does no harm."""

    def __init__(self, file: TiffFile, offset: int) -> None:
        self.file, self.offset = file, offset
        counter = struct.Struct(file.order + ("Q" if file.big else "H"))
        entry = struct.Struct(file.order + ("HHQ8s" if file.big else "HHI4s"))
        (count,) = counter.unpack(file.read(offset, counter.size))
        table = file.read(offset + counter.size, count * entry.size)
        self.entries = {tag: rest for tag, *rest in entry.iter_unpack(table) if rest[0] in _DTYPES}
        end = offset + counter.size + len(table)
        has_next = end + file.pointer.size <= file.size
        self.next: int = file.pointer.unpack(file.read(end, file.pointer.size))[0] if has_next else 0

    def __contains__(self, tag: int) -> bool:
        return tag in self.entries

    def length_of(self, tag: int) -> int:
        kind, count, _ = self.entries[tag]
        return count * size_of_type(kind)

    def offset_of(self, tag: int) -> int:
        """Returns the offset of a value that is too long to be stored in its directory entry."""
        return self.file.pointer.unpack(self.entries[tag][2])[0]

    def below(self, tag: int) -> "Directory | None":
        """Returns the directory that a tag points to, or None if the tag is absent."""
        return Directory(self.file, self.offset_of(tag)) if tag in self else None

    def stored_bytes(self, tag: int) -> bytes:
        """Returns a tag's bytes as they are stored, in the file's byte order."""
        inline, length = self.entries[tag][2], self.length_of(tag)
        return inline[:length] if length <= len(inline) else self.file.read(self.offset_of(tag), length)

    def field(self, tag: int) -> Field:
        kind = self.entries[tag][0]
        values = np.frombuffer(self.stored_bytes(tag), self.file.order + _DTYPES[kind])
        return Field(kind, values.astype("<" + _DTYPES[kind]).tobytes())

    def numbers(self, tag: int) -> NDArray[np.float64]:
        return self.field(tag).numbers if tag in self else np.zeros(0)

    def exactly(self, tag: int, default: ArrayLike) -> NDArray[np.float64]:
        """Returns a tag's numbers in the shape of `default`, or `default` if it is absent.

        A wrong count is an error.
        """
        numbers = self.numbers(tag)
        if tag in self and numbers.size != np.size(default):
            raise InputError(f"damaged: tag {tag} has {numbers.size} values where {np.size(default)} belong")
        return numbers.reshape(np.shape(default)) if tag in self else np.asarray(default, np.float64)

    def integer(self, tag: int, default: int = 0) -> int:
        return int(next(iter(self.numbers(tag)), default))


# A directory to be packed. A nested directory is stored after its parent, which gets a pointer to it.
Fields = Mapping[int, "Field | Fields"]


def header(big: bool = False) -> bytes:
    """Returns the header of a little-endian TIFF or BigTIFF whose first directory follows immediately."""
    return b"II+\0" + struct.pack("<HHQ", 8, 0, 16) if big else b"II*\0" + struct.pack("<I", 8)


def pack(fields: Fields, offset: int, following: int = 0, big: bool = False) -> bytes:
    """Returns the bytes of a directory and its values, to be written at `offset`.

    `following` is the offset of the next directory. The length of the result does not depend on any offset.
    """
    counter, entry, pointer = map(struct.Struct, ("<Q", "<HHQ8s", "<Q") if big else ("<H", "<HHI4s", "<I"))
    table, values = counter.pack(len(fields)), b""
    values_offset = offset + counter.size + len(fields) * entry.size + pointer.size
    for tag, field in sorted(fields.items()):
        here = values_offset + len(values)
        if not isinstance(field, Field):
            values += pack(field, here, big=big)
            field = Field.of(LONG8 if big else LONG, here)
        inline = field.data
        if len(inline) > pointer.size:
            inline, values = pointer.pack(here), values + field.data + bytes(len(field.data) % 2)
        table += entry.pack(tag, field.kind, len(field.data) // size_of_type(field.kind), inline)
    return table + pointer.pack(following) + values
