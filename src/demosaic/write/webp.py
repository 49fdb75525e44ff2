"""Writes WebP. libwebp compresses the picture, and the chunks of RFC 9649 for the profile and metadata are added."""

import io
import struct
from typing import BinaryIO

from PIL import Image, features

from demosaic.core.errors import InputError
from demosaic.engine.picture import Picture
from demosaic.write.exif import exif_block
from demosaic.write.formats import missing_encoder
from demosaic.write.icc import profile_of
from demosaic.write.storage import Storage

_RIFF_HEADER_BYTES = 12
_FLAG_OF_CHUNK = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04}
# Without loss, libwebp takes the quality as an effort. More effort takes three times as long, and saves under 1%.
_LOSSY_METHOD, _LOSSLESS_METHOD, _LOSSLESS_EFFORT = 4, 1, 25


def _chunk(name: bytes, data: bytes) -> bytes:
    """Returns a RIFF chunk, or empty bytes if there is no data."""
    return struct.pack("<4sI", name, len(data)) + data + bytes(len(data) % 2) if data else b""


def _image_chunk(picture: Picture, storage: Storage) -> bytes:
    pixels, file = picture.array(), io.BytesIO()
    image = Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0])
    quality, method = (_LOSSLESS_EFFORT, _LOSSLESS_METHOD) if storage.is_lossless else (storage.quality, _LOSSY_METHOD)
    try:
        image.save(file, "WEBP", lossless=storage.is_lossless, quality=quality, method=method)
    except ValueError as error:  # The format also limits the bytes of each part of a lossy picture.
        raise InputError(f"too large for WebP ({error}); give --long-edge or a lower --quality") from None
    return file.getvalue()[_RIFF_HEADER_BYTES:]


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    if not features.check_module("webp"):
        raise missing_encoder("WebP", "pillow")
    (height, width, _), image = picture.shape, _image_chunk(picture, storage)
    extras = {b"ICCP": profile_of(picture), b"EXIF": exif_block(picture), b"XMP ": picture.metadata.xmp}
    flags = sum(_FLAG_OF_CHUNK[name] for name, data in extras.items() if data)
    canvas = b"".join((side - 1).to_bytes(3, "little") for side in (width, height))
    profile, exif, xmp = (_chunk(name, data) for name, data in extras.items())
    # Readers skip the private chunk. It comes before the picture, since the provenance tag is sought at a file's start.
    start = [_chunk(b"VP8X", struct.pack("<I", flags) + canvas), profile, _chunk(b"dmsc", storage.software.encode())]
    stream.write(_chunk(b"RIFF", b"".join([b"WEBP", *start, image, exif, xmp])))
