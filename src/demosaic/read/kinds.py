"""The table of input formats, and the detection of a file's format.

The content decides. The file name matters only for a camera raw or SER file that has no signature of its own.
"""

import os
import re
import zlib
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import CFA, LINEAR_RAW, Tag, TiffFile
from demosaic.read.streams import read_at


class Kind(NamedTuple):
    """An input format. `module`, in this package, has a function `read(stream, options)` that returns a `Source`."""

    # A regular expression for the first bytes of a file.
    signature: bytes | None
    suffixes: tuple[str, ...]
    module: str


def _suffixes(names: str) -> tuple[str, ...]:
    return tuple(f".{name}" for name in names.split())


CAMERA_RAW = "camera raw"
# The first signature that matches decides.
KINDS = {
    "PNG": Kind(rb"\x89PNG\r\n\x1a\n", _suffixes("png"), "pictures"),
    "JPEG": Kind(rb"\xff\xd8\xff", _suffixes("jpg jpeg"), "pictures"),
    "WebP": Kind(rb"RIFF....WEBP", _suffixes("webp"), "pictures"),
    "BMP": Kind(rb"BM....\0\0\0\0", _suffixes("bmp"), "pictures"),
    "GIF": Kind(rb"GIF8[79]a", _suffixes("gif"), "pictures"),
    "PNM": Kind(rb"(\xef\xbb\xbf)?P[2356][\s#]", _suffixes("pgm ppm pnm"), "pnm"),
    "NPY": Kind(rb"\x93NUMPY", _suffixes("npy"), "npy"),
    "FITS": Kind(rb"SIMPLE  =", _suffixes("fits fit fts fz fits.gz fit.gz fts.gz"), "fits"),
    "XISF": Kind(rb"XISF0100", _suffixes("xisf"), "xisf"),
    "SER": Kind(rb"[A-Z]{3,5}-RECORDER", _suffixes("ser"), "ser"),
    CAMERA_RAW: Kind(
        rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx |\0MRM|FOVb|II....HEAPCCDR|ARRI|NOKIARAW|"
        rb".{0,28}(IIII.waR|MMMMRaw)",
        _suffixes(
            "3fr ari arw bay cap cr2 cr3 crw cs1 dcr dcs drf erf fff iiq k25 kc2 kdc mdc mef mos mrw nef nrw orf "
            "ori pef ptx pxn raf rdc rw2 rwl sr2 srf srw sti x3f"
        ),
        "libraw",
    ),
    "TIFF": Kind(rb"II[*+]\0|MM\0[*+]", _suffixes("tif tiff"), "tiff"),
    # A DNG is a TIFF with a version tag.
    "DNG": Kind(None, _suffixes("dng gpr"), "dng"),
}
RAW_SUFFIXES = frozenset(KINDS[CAMERA_RAW].suffixes + KINDS["DNG"].suffixes)
# The suffixes that a search of a folder treats as mosaics. The formats left out nearly always hold finished pictures.
MOSAIC_SUFFIXES = (
    *(suffix for name, kind in KINDS.items() if name not in ("JPEG", "WebP", "GIF") for suffix in kind.suffixes),
    ".raw",
)
# The formats in which programs save a camera's buffer without unpacking it.
HOLD_BUFFERS = ("NPY", "TIFF", "PNG", "PNM", "BMP", "FITS")
_VIDEO_ADVICE = (
    "if its frames are uncompressed 8-bit mosaics, convert it with `ffmpeg -i INPUT -c:v pgm -f image2pipe frames.pgm`"
)
# Unsupported formats that users try, each with its signature and some advice. They must not be mistaken for dumps.
_UNSUPPORTED = {
    "an AVI video": (rb"RIFF....AVI ", _VIDEO_ADVICE),
    "a HEIF or AVIF picture": (rb"....ftyp(hei[cx]|mif1|avi[fs])", "save the mosaic as PNG or TIFF"),
    "an MP4 or QuickTime video": (rb"\0\0..ftyp", _VIDEO_ADVICE),
    "a Matroska video": (rb"\x1a\x45\xdf\xa3", _VIDEO_ADVICE),
    "a YUV4MPEG video": (rb"YUV4MPEG2 ", _VIDEO_ADVICE),
    "a Magic Lantern video": (rb"MLVI...\0", "export its frames as DNG"),
    "an OpenEXR picture": (rb"\x76\x2f\x31\x01\x02", "save the mosaic as TIFF"),
    "a JPEG 2000 or JPEG XL picture": (rb"\0\0\0\x0c(jP  |JXL )", "save the mosaic as PNG or TIFF"),
    "an HDF5 or MATLAB file": (rb"\x89HDF\r\n|MATLAB \d\.\d MAT", "save the mosaic as NPY or TIFF"),
    "a ROS bag": (rb"#ROSBAG V|\x89MCAP0", "save its frames as PNG or NPY"),
    "a ZIP or NPZ archive": (rb"PK\x03\x04", "unpack it first"),
    "a compressed file": (rb"\x1f\x8b\x08|\x28\xb5\x2f\xfd|\xfd7zXZ\0|BZh\d1AY|7z\xbc\xaf", "unpack it first"),
}
_MAKERS_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}
_GZIP = b"\x1f\x8b"


def has_raw_suffix(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in RAW_SUFFIXES


def kind_by_name(name: str) -> str | None:
    """Returns the format that a file name implies, for those camera raws and SER files that have no signature.

    LibRaw mistakes some headerless dumps for camera files by their size alone, so it only gets files with a raw suffix.
    """
    return CAMERA_RAW if has_raw_suffix(name) else "SER" if name.lower().endswith(".ser") else None


def _kind_of_tiff(stream: BinaryIO, name: str) -> str:
    """Tells DNG and camera raw from plain TIFF. Most camera raws are valid TIFFs whose first picture is a preview."""
    file = TiffFile(stream)
    if Tag.DNG_VERSION in file.first:
        return "DNG"
    if Tag.MAKE in file.first:
        if has_raw_suffix(name):
            return CAMERA_RAW
        for picture in file.directories():
            if (
                picture.integer(Tag.PHOTOMETRIC) in (CFA, LINEAR_RAW)
                or picture.integer(Tag.COMPRESSION) in _MAKERS_COMPRESSIONS
            ):
                return CAMERA_RAW
    return "TIFF"


def kind_by_signature(head: bytes) -> str | None:
    if head.startswith(_GZIP):
        with suppress(zlib.error):
            return "FITS" if zlib.decompressobj(31).decompress(head, 9) == KINDS["FITS"].signature else None
    matches = (name for name, kind in KINDS.items() if kind.signature and re.match(kind.signature, head, re.DOTALL))
    return next(matches, None)


def kind_of(stream: BinaryIO, name: str = "") -> str | None:
    """Returns the stream's format as a key of `KINDS`, or None if it has no known signature."""
    kind = kind_by_signature(read_at(stream, 0, 4096))
    return _kind_of_tiff(stream, name) if kind == "TIFF" else kind


def check_supported(stream: BinaryIO) -> None:
    """Refuses a well-known but unsupported format with an error that names it. Call it when `kind_of` gives None."""
    head = read_at(stream, 0, 32)
    for name, (signature, advice) in _UNSUPPORTED.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"is {name}, which is not read; {advice}")


def kind_of_file(path: str) -> str | None:
    """Returns the key of `KINDS` that a file would be read as, even if it is damaged. It never raises.

    The result is None for an empty or missing file, a pipe, a device, and unknown content such as a headerless dump. A
    file that cannot be opened is judged by its name.
    """
    try:
        if not os.path.isfile(path) or os.path.getsize(path) == 0:
            return None
        with open(path, "rb") as stream:
            return kind_of(stream, path) or (CAMERA_RAW if has_raw_suffix(path) else None)
    except InputError:  # Only a damaged TIFF structure raises this error here.
        return CAMERA_RAW if has_raw_suffix(path) else "TIFF"
    except OSError:
        return next((name for name, kind in KINDS.items() if path.lower().endswith(kind.suffixes)), None)


def is_camera_raw(path: str) -> bool:
    """Returns whether a file is a DNG or a camera maker's raw, by its name or by its content."""
    return has_raw_suffix(path) or kind_of_file(path) in ("DNG", CAMERA_RAW)
