"""Opens a FITS file with astropy, and finds the header and data units (HDUs) that hold its frames."""

import io
import math
import re
import tempfile
import weakref
import zlib
from typing import Any, BinaryIO

from demosaic.core.astropy_fits import fits
from demosaic.core.errors import InputError, warn
from demosaic.core.text import counted, printable
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, part_of, read_at, size_of

_COUNT = re.compile(rb"(?i) *(Z?NAXIS|TFIELDS)\s*=\s*\+?(\d+)")
_MOST_AXES, _HEADER_BYTES = 999, 2880 * 8
_TILE_COMPRESSION_RATIO = 2**16
_PIECE, _MOST_IN_MEMORY = 2**20, 2**26
# Extensions with these names describe another image, and are not frames.
_COMPANIONS = {"MASK", "BPM", "DQ", "QUALITY", "FLAGS", "ERR", "ERROR", "UNCERT", "VAR", "IVAR", "WEIGHT", "WHT"}
_THUMBNAILS = {"THUMBNAIL", "THUMB", "PREVIEW"}
_COLOR_NAMES = ({"R", "G", "B"}, {"RED", "GREEN", "BLUE"})


class _Inflated(io.RawIOBase):
    """A gzipped stream that keeps its decompressed data, because seeking back in `gzip.GzipFile` starts again."""

    def __init__(self, zipped: BinaryIO) -> None:
        import gzip

        self._gzip, self._position = gzip.GzipFile(fileobj=zipped), 0
        self._kept = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115 - it lives as long as this does
        weakref.finalize(self, self._kept.close)

    def _inflate_up_to(self, end: float) -> int:
        while (length := self._kept.seek(0, io.SEEK_END)) < end:
            try:
                piece = self._gzip.read(_PIECE)
            except (EOFError, OSError, zlib.error) as error:
                raise InputError(f"damaged or cut-short gzip ({printable(str(error))})") from None
            if not piece:
                break
            self._kept.write(piece)
        return length

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (self._inflate_up_to(math.inf) if whence == io.SEEK_END else whence * self._position)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._inflate_up_to(self._position + len(buffer))
        self._kept.seek(self._position)
        self._position += (count := self._kept.readinto(buffer))
        return count


class _Unnamed(io.BufferedIOBase):
    """A stream that hides its file's name and descriptor. astropy would guess from the name, and reopen the file."""

    def __init__(self, stream: Any) -> None:
        self.read, self.seek, self.tell = stream.read, stream.seek, stream.tell  # type: ignore[method-assign]


def _is_picture(unit: Any) -> bool:
    return unit.is_image and len(unit.shape) >= 2 and min(unit.shape) > 0 and unit.name not in _THUMBNAILS


def promised_bytes(unit: Any) -> int:
    return math.prod(unit.shape) * abs(unit.header["BITPIX"]) // 8


def _frames_among(pictures: list[Any]) -> list[Any]:
    """Returns the image HDUs that have the size and type of the largest. A warning counts any others."""
    mosaics = [unit for unit in pictures if unit.name not in _COMPANIONS] or pictures
    if {unit.name for unit in mosaics} in _COLOR_NAMES:
        raise InputError("this is a full-colour picture with an extension for each colour, not a mosaic")
    largest = max(mosaics, key=lambda unit: math.prod(unit.shape[-2:]))
    size_and_type = largest.shape[-2:], largest.header["BITPIX"]
    frames = [unit for unit in mosaics if (unit.shape[-2:], unit.header["BITPIX"]) == size_and_type]
    if left_out := len(mosaics) - len(frames):
        warn(f"holds {counted(left_out, 'further picture')} of another size or type, which are not converted")
    return frames


def _check_counts(stream: BinaryIO, start: int) -> None:
    """Refuses a header at `start` that states too many axes or columns, since astropy would loop over all of them."""
    position, head = stream.tell() if start else 0, read_at(stream, start, _HEADER_BYTES)
    stream.seek(position)
    for card in (head[place : place + 80] for place in range(0, len(head), 80)):
        if card.startswith(b"END "):
            break
        if (count := _COUNT.match(card)) and int(count[2]) > _MOST_AXES:
            raise InputError(f"damaged: its {count[1].decode()} is {int(count[2])}, and FITS allows {_MOST_AXES}")


def open_units(stream: BinaryIO, max_pixels: int) -> tuple[list[tuple[Any, Any]], int, int | None]:
    """Returns the HDUs that hold frames, the file's decompressed size, and the offset at which its last HDU ends.

    Each HDU is paired with a header that includes the primary header's cards. The offset is None for a gzipped file.
    """
    is_zipped = read_at(stream, 0, 2) == b"\x1f\x8b"
    plain: Any = part_of(stream, 0, size_of(stream))
    if is_zipped:
        head = zlib.decompressobj(31).decompress(read_at(stream, 0, _PIECE), _PIECE)
        _check_first_header(head, size_of(stream), max_pixels)
        plain = _Inflated(plain)
    size = size_of(plain)
    units: list[Any] = []
    _check_counts(plain, 0)
    for unit in fits.open(_Unnamed(plain), memmap=False):
        if units and "SIMPLE" in unit.header and not is_zipped:  # Another file is concatenated here.
            break
        units.append(unit)
        _check_counts(plain, unit.fileinfo()["datLoc"] + unit.fileinfo()["datSpan"])
    pictures = list(filter(_is_picture, units))
    if not pictures:
        raise InputError("holds no two-dimensional picture")
    found = []
    for unit in _frames_among(pictures):
        check_pixels(unit.shape[-2], unit.shape[-1], max_pixels)
        if isinstance(unit, fits.CompImageHDU):
            check_holds(promised_bytes(unit), size, _TILE_COMPRESSION_RATIO)
        header = unit.header.copy()
        if unit is not units[0]:
            header.extend(units[0].header, unique=True)
        found.append((unit, header))
    last = units[-1].fileinfo()
    return found, size, None if is_zipped else last["datLoc"] + last["datSpan"]


def _check_first_header(head: bytes, zipped_size: int, max_pixels: int) -> None:
    """Refuses a gzipped picture that is too large, before it is decompressed."""
    header = fits.Header.fromstring(head.decode("latin-1"))
    if header.get("NAXIS", 0) >= 2 and header["NAXIS1"] and header["NAXIS2"]:
        check_pixels(header["NAXIS2"], header["NAXIS1"], max_pixels)
        check_holds(header["NAXIS1"] * header["NAXIS2"] * abs(header["BITPIX"]) // 8, zipped_size, DEFLATE_RATIO)


def whole_frames_in(unit: Any, size: int) -> int:
    """Returns how many of an HDU's frames are completely present in a file of `size` bytes."""
    stated = math.prod(unit.shape[:-2])
    if isinstance(unit, fits.CompImageHDU):
        return stated
    return min(stated, max(size - unit.fileinfo()["datLoc"], 0) * stated // promised_bytes(unit))
