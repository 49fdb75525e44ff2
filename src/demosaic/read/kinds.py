"""Tells what kind of file some bytes are."""

import os
import re
import zlib
from contextlib import suppress
from typing import BinaryIO

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import CFA, LINEAR_RAW, Tag, TiffFile
from demosaic.read.streams import read_at

RAW_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in (
        "3fr ari arw bay cap cr2 cr3 crw cs1 dcr dcs dng drf erf fff gpr iiq k25 kc2 kdc mdc mef mos mrw nef nrw orf "
        "ori pef ptx pxn raf rdc rw2 rwl sr2 srf srw sti x3f"
    ).split()
)
_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "WebP": rb"RIFF....WEBP",
    "BMP": rb"BM....\0\0\0\0",
    "GIF": rb"GIF8[79]a",
    "PNM": rb"P[2356][\s#]",
    "NPY": rb"\x93NUMPY",
    "FITS": rb"SIMPLE  =",
    "SER": rb"LUCAM-RECORDER",
    "camera raw": (
        rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx |\0MRM|FOVb|II....HEAPCCDR|ARRI|NOKIARAW|"
        rb".{0,28}(IIII.waR|MMMMRaw)"
    ),
    "TIFF": rb"II[*+]\0|MM\0[*+]",
}
_MAKERS_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}


def has_raw_suffix(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in RAW_SUFFIXES


def _kind_of_tiff(stream: BinaryIO, name: str) -> str:
    """Most camera raws are valid TIFFs, whose first picture is only a preview."""
    file = TiffFile(stream)
    if Tag.DNG_VERSION in file.first:
        return "DNG"
    if Tag.MAKE in file.first:
        if has_raw_suffix(name):
            return "camera raw"
        for picture in file.directories():
            if (
                picture.integer(Tag.PHOTOMETRIC) in (CFA, LINEAR_RAW)
                or picture.integer(Tag.COMPRESSION) in _MAKERS_COMPRESSIONS
            ):
                return "camera raw"
    return "TIFF"


def kind_of(stream: BinaryIO, name: str = "") -> str | None:
    head = read_at(stream, 0, 4096)
    if head.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            return "FITS" if zlib.decompressobj(31).decompress(head, 9) == _SIGNATURES["FITS"] else None
    kind = next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL)), None)
    return _kind_of_tiff(stream, name) if kind == "TIFF" else kind


def is_camera_raw(path: str) -> bool:
    """Of an existing file. One that cannot be told from its content is judged by its name."""
    if has_raw_suffix(path):
        return True
    with suppress(OSError, InputError), open(path, "rb") as stream:
        return kind_of(stream, path) in ("DNG", "camera raw")
    return False
