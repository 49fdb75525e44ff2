"""Writes AVIF without chroma subsampling.

libavif compresses the picture. imagecodecs cannot pass it a profile or metadata, and Pillow can neither write more than
8 bits nor be lossless. So the library's HEIF boxes (ISO/IEC 23008-12) are packed again here, with those items added.
"""

import struct
from itertools import accumulate
from typing import BinaryIO, NamedTuple

import numpy as np
from imagecodecs import AVIF, avif_encode

from demosaic.core.errors import warn
from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.write.boxes import box, boxes_in, exif_content, full_box
from demosaic.write.exif import exif_block
from demosaic.write.formats import missing_encoder
from demosaic.write.icc import profile_of
from demosaic.write.storage import Storage

# Speed 7 takes five times as long as speed 9 for a file a tenth smaller, which pays only for a picture for the web.
_WEB_PIXELS, _THOROUGH, _QUICK = 2048**2, 7, 9
# More programs read 10 bits than 12, which is the most that AV1 holds.
_USUAL_BITS, _MOST_BITS = 10, 12
# These codes of ITU-T H.273 stand for sRGB, and for colours that only a profile can tell.
_SRGB_CODES, _UNSPECIFIED_CODES = (1, 13), (2, 2)
_PICTURE_ID, _ESSENTIAL = 1, 0x80


class _Item(NamedTuple):
    """The picture or a block of metadata. `description` is its type, its empty name and any MIME type."""

    description: bytes
    data: bytes


def _encode(picture: Picture, storage: Storage) -> bytes:
    pixels, bits = picture.array(), 8
    if pixels.itemsize == 2:
        bits = _MOST_BITS if storage.is_lossless else _USUAL_BITS
        pixels = np.rint(np.arange(2**16) * ((2**bits - 1) / 65535)).astype(np.uint16)[pixels]
        if storage.is_lossless:
            warn(f"AVIF keeps only {bits} of the 16 bits; JPEG XL and PNG keep them all")
    if pixels.shape[2] == 1 and not storage.is_lossless:  # imagecodecs ignores the quality for a single channel.
        pixels = pixels.repeat(3, axis=2)
    speed = _THOROUGH if picture.shape[0] * picture.shape[1] <= _WEB_PIXELS else _QUICK
    # libaom gives the same bytes for any number of threads from two up, but other bytes for one.
    threads = max(picture.threads, 2)
    # Viewers take unknown colours for sRGB in any case, and ffmpeg 5 reads a lossless picture only if it says sRGB.
    primaries, transfer = _SRGB_CODES if picture.space in (SRGB, None) else _UNSPECIFIED_CODES
    file = avif_encode(
        pixels,
        storage.quality,
        speed=speed,
        bitspersample=bits,
        pixelformat="444",
        primaries=primaries,
        transfer=transfer,
        numthreads=threads,
    )
    return bytes(file)


def _properties(encoded: bytes, profile: bytes) -> bytes:
    """Returns the box of the picture's properties: those in the encoder's own such box, and the ICC profile."""
    properties = list(boxes_in(dict(boxes_in(encoded))[b"ipco"]))
    if profile:
        properties.append((b"colr", b"prof" + profile))
    indices = bytes(index | _ESSENTIAL * (kind == b"av1C") for index, (kind, _) in enumerate(properties, 1))
    associations = full_box(b"ipma", struct.pack(">IHB", 1, _PICTURE_ID, len(indices)), indices)
    return box(b"iprp", box(b"ipco", *(box(*each) for each in properties)), associations)


def _meta(items: list[_Item], properties: bytes, data_offset: int) -> bytes:
    """Returns the box that describes the items, whose data lie end to end from `data_offset` on."""
    offsets = accumulate((len(item.data) for item in items), initial=data_offset)
    places, entries, references = [], [], []
    for number, (item, offset) in enumerate(zip(items, offsets, strict=False), _PICTURE_ID):
        places.append(struct.pack(">HHHII", number, 0, 1, offset, len(item.data)))
        entries.append(full_box(b"infe", struct.pack(">HH", number, 0), item.description, version=2))
        if number != _PICTURE_ID:
            references.append(box(b"cdsc", struct.pack(">HHH", number, 1, _PICTURE_ID)))
    count = struct.pack(">H", len(items))
    return full_box(
        b"meta",
        full_box(b"hdlr", bytes(4), b"pict", bytes(13)),
        full_box(b"pitm", struct.pack(">H", _PICTURE_ID)),
        full_box(b"iloc", b"\x44\0", count, *places),  # Offsets and lengths have four bytes each.
        full_box(b"iinf", count, *entries),
        full_box(b"iref", *references) if references else b"",
        properties,
    )


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    if not AVIF.available:
        raise missing_encoder("AVIF", "imagecodecs")
    encoded = dict(boxes_in(_encode(picture, storage)))
    properties = _properties(dict(boxes_in(encoded[b"meta"][4:]))[b"iprp"], profile_of(picture))
    items = [
        _Item(b"av01\0", encoded[b"mdat"]),
        _Item(b"Exif\0", exif_content(exif_block(picture))),
        _Item(b"mime\0application/rdf+xml\0", picture.metadata.xmp),
    ]
    items = [item for item in items if item.data]
    file_type, software = box(b"ftyp", encoded[b"ftyp"]), box(b"free", storage.software.encode())
    data_offset = sum(map(len, (file_type, _meta(items, properties, 0), software, box(b"mdat"))))
    data = box(b"mdat", *(item.data for item in items))
    stream.writelines([file_type, _meta(items, properties, data_offset), software, data])
