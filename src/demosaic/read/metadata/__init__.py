"""Reads the metadata that is carried over to the output. Damaged metadata is left out, and is never an error."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from demosaic.core.errors import InputError
from demosaic.core.frame import Metadata
from demosaic.core.tiff_tags import SHORT, ExifTag, Field, Tag, TiffFile
from demosaic.read.metadata.exif import Exif, embedded_exif, exif_of, merged
from demosaic.read.metadata.maker_note import crw_private_data, private_data_of
from demosaic.read.streams import read_at

_SEARCHED_BYTES = 2**18
_TIFF_LIKE = re.compile(rb"II[*+RU]|MM[\0O]")
_PANASONIC, _PANASONIC_ISO = b"IIU\0", 0x17


def with_exif(metadata: Metadata, more: Exif) -> Metadata:
    """Returns the metadata with those fields of `more` that it does not have yet."""
    return replace(metadata, exif=merged(metadata.exif, more))


def metadata_of(exif: Exif, xmp: bytes = b"", iptc: bytes = b"") -> Metadata:
    """Combines a file's EXIF, XMP and IPTC blocks into `Metadata`."""
    main = exif.get("main", {})
    if not (xmp or iptc or main.keys() & {Tag.RATING, Tag.WINDOWS_TITLE, Tag.WINDOWS_KEYWORDS}):
        return Metadata(exif)
    from demosaic.read.metadata.xmp import descriptive_xmp

    packet, lens = descriptive_xmp(xmp, iptc, main)
    return with_exif(Metadata(exif, xmp=packet), {"exif": {ExifTag.LENS_MODEL: Field.of_text(lens)} if lens else {}})


def _embedded_xmp(head: bytes) -> bytes:
    start = head.find(b"<x:xmpmeta")
    end = head.find(b"</x:xmpmeta>", start)
    return head[start : end + len(b"</x:xmpmeta>")] if 0 <= start < end else b""


def read_metadata(stream: BinaryIO) -> Metadata:
    """Reads the metadata of a TIFF, a DNG, a camera maker's raw or a JPEG."""
    signature = read_at(stream, 0, 4)
    exif: Exif = {}
    blocks, private_data = {Tag.XMP: b"", Tag.IPTC: b""}, b""
    if _TIFF_LIKE.match(signature):
        with suppress(InputError):
            main = TiffFile(stream).first
            exif, private_data = exif_of(main), private_data_of(main)
            if signature == _PANASONIC and 0 < (iso := main.integer(_PANASONIC_ISO)) < 2**16:
                exif = merged(exif, {"exif": {ExifTag.ISO: Field.of(SHORT, iso)}})
            for tag in filter(main.__contains__, blocks):
                blocks[tag] = main.stored_bytes(tag)
    # Panasonic keeps most of its EXIF in its JPEG preview, as do the formats that are not based on TIFF.
    if signature == _PANASONIC or not _TIFF_LIKE.match(signature):
        head = read_at(stream, 0, _SEARCHED_BYTES)
        embedded, note = embedded_exif(head)
        exif, blocks[Tag.XMP] = merged(exif, embedded), blocks[Tag.XMP] or _embedded_xmp(head)
        private_data = crw_private_data(read_at(stream, 0)) if head[6:14] == b"HEAPCCDR" else private_data or note
    return replace(metadata_of(exif, blocks[Tag.XMP], blocks[Tag.IPTC]), private_data=private_data)
