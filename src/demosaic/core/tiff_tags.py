"""TIFF directories, as TIFF, DNG and EXIF use them: read with doubt, and packed without seeking."""

import struct
from collections.abc import Iterator, Mapping
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.core.errors import InputError

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, LONG8 = 1, 2, 3, 4, 5, 7, 10, 16
_DTYPES = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "i4"}
_DTYPES |= {11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8"}
_MOST_DIRECTORIES = 64


class Tag:
    SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC = 254, 256, 257, 258, 259, 262
    MAKE, MODEL, STRIP_OFFSETS, ORIENTATION, CHANNELS, ROWS_PER_STRIP, STRIP_BYTES = 271, 272, 273, 274, 277, 278, 279
    SOFTWARE, TILE_OFFSETS, TILE_BYTES, SUB_DIRECTORIES, SAMPLE_FORMAT = 305, 324, 325, 330, 339
    CFA_PERIOD, CFA_PATTERN, EXIF, ICC_PROFILE, GPS = 33421, 33422, 34665, 34675, 34853
    DNG_VERSION, UNIQUE_MODEL, CFA_COLOURS, CFA_LAYOUT, LINEARIZATION = 50706, 50708, 50710, 50711, 50712
    BLACK_PERIOD, BLACK, BLACK_BY_COLUMN, BLACK_BY_ROW, WHITE, DEFAULT_SCALE = 50713, 50714, 50715, 50716, 50717, 50718
    CROP_ORIGIN, CROP_SIZE = 50719, 50720
    ANALOG_BALANCE, NEUTRAL, WHITE_XY, BASELINE_EXPOSURE = 50727, 50728, 50729, 50730
    COLOR_MATRICES, CALIBRATIONS, ILLUMINANTS = (50721, 50722), (50723, 50724), (50778, 50779)
    ACTIVE_AREA, ROW_INTERLEAVE, COLUMN_INTERLEAVE, OPCODE_LISTS = 50829, 50975, 52547, (51008, 51009, 51022)


CFA, LINEAR_RAW = 32803, 34892


def _item_size(kind: int) -> int:
    return int(_DTYPES[kind][1]) * (2 if kind in (RATIONAL, SIGNED_RATIONAL) else 1)


class Field(NamedTuple):
    """A tag's value, little-endian."""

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
        """A fraction over zero, and a float that is not finite, count as zero."""
        with np.errstate(all="ignore"):
            values = np.frombuffer(self.data, "<" + _DTYPES[self.kind]).astype(np.float64)
            if self.kind in (RATIONAL, SIGNED_RATIONAL):
                values = values[::2] / values[1::2]
        return np.where(np.abs(values) < 1e30, values, 0)


class TiffFile:
    def __init__(self, stream: BinaryIO, base: int = 0) -> None:
        self.stream, self.base, self.size = stream, base, stream.seek(0, 2) - base
        head = self.read(0, 8)
        if head[:2] not in (b"II", b"MM"):
            raise InputError("damaged TIFF structure (no byte-order mark)")
        self.order = "<" if head[:2] == b"II" else ">"
        self.big = struct.unpack(self.order + "H", head[2:4]) == (43,)
        self.pointer = struct.Struct(self.order + ("Q" if self.big else "I"))
        self.first = Directory(self, self.pointer.unpack(self.read(self.pointer.size, self.pointer.size))[0])

    def read(self, offset: int, length: int) -> bytes:
        if offset < 0 or offset + length > self.size:
            raise InputError(f"cut short or damaged: it points to byte {offset + length:,} but has {self.size:,}")
        self.stream.seek(self.base + offset)
        return self.stream.read(length)

    def directories(self) -> Iterator["Directory"]:
        """The first few pictures and sub-pictures."""
        waiting, seen = [self.first.offset], {0}
        while waiting and len(seen) <= _MOST_DIRECTORIES:
            if (offset := waiting.pop(0)) not in seen:
                seen.add(offset)
                yield (directory := Directory(self, offset))
                waiting += [*map(int, directory.numbers(Tag.SUB_DIRECTORIES)[:_MOST_DIRECTORIES]), directory.next]


class Directory:
    """Values are read when asked for, so damage to one that is not needed does no harm."""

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

    def field(self, tag: int) -> Field:
        kind, count, inline = self.entries[tag]
        length = count * _item_size(kind)
        data = inline[:length] if length <= len(inline) else self.file.read(self.file.pointer.unpack(inline)[0], length)
        return Field(kind, np.frombuffer(data, self.file.order + _DTYPES[kind]).astype("<" + _DTYPES[kind]).tobytes())

    def numbers(self, tag: int) -> NDArray[np.float64]:
        return self.field(tag).numbers if tag in self else np.zeros(0)

    def exactly(self, tag: int, default: ArrayLike) -> NDArray[np.float64]:
        """As many numbers as the default has, in its shape."""
        numbers = self.numbers(tag)
        if tag in self and numbers.size != np.size(default):
            raise InputError(f"damaged: tag {tag} has {numbers.size} values where {np.size(default)} belong")
        return numbers.reshape(np.shape(default)) if tag in self else np.asarray(default, np.float64)

    def integer(self, tag: int, default: int = 0) -> int:
        return int(next(iter(self.numbers(tag)), default))


# A directory to be packed: a nested one becomes a pointer.
Fields = Mapping[int, "Field | Fields"]


def header(big: bool = False) -> bytes:
    """For a file whose first directory follows at once."""
    return b"II+\0" + struct.pack("<HHQ", 8, 0, 16) if big else b"II*\0" + struct.pack("<I", 8)


def pack(fields: Fields, offset: int, following: int = 0, big: bool = False) -> bytes:
    """A directory with its values, to stand at `offset`. Its length does not depend on the offsets."""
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
        table += entry.pack(tag, field.kind, len(field.data) // _item_size(field.kind), inline)
    return table + pointer.pack(following) + values
