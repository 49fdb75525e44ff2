"""Reads PNG, and JPEG, WebP, BMP and GIF through Pillow. An animation is a sequence of frames."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.geometry import Orientation
from demosaic.core.quiet import decoding_quietly
from demosaic.options import Options
from demosaic.read.channels import frame_of, with_named_pattern
from demosaic.read.kinds import kind_of
from demosaic.read.metadata import metadata_of
from demosaic.read.png import Png, read_exif_block
from demosaic.read.raspberry_pi import block_in, frame_of_block
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, read_at, size_of

_MODES_AS_STORED = ("1", "L", "LA", "I;16", "RGB", "RGBA")
_START_OF_SCAN, _JPEG_AFTER_JPEG = b"\xda", b"\xff\xd9\xff\xd8\xff"


@dataclass(frozen=True)
class _Pictures:
    count: int
    pixels_at: Callable[[int], NDArray]
    orientation: Orientation
    metadata: Metadata
    end: int | None
    pattern_name: str = ""


def _open_with_pillow(stream: BinaryIO, kind: str, max_pixels: int) -> Any:
    from PIL import Image

    with decoding_quietly(kind):
        try:
            picture = Image.open(stream, formats=[kind.upper()])
        except Image.DecompressionBombError:
            raise InputError(f"is larger than Pillow reads as {kind}, about 179 megapixels") from None
        except Image.UnidentifiedImageError:
            raise InputError(f"damaged or cut-short {kind} (its header cannot be read)") from None
    check_pixels(picture.height, picture.width, max_pixels)
    if kind in ("JPEG", "BMP"):
        check_holds(picture.height * picture.width, size_of(stream), DEFLATE_RATIO)
    return picture


def _end_of_jpeg(stream: BinaryIO) -> int | None:
    """Returns the offset at which another JPEG follows immediately, as in Motion JPEG, or None."""
    position = 2
    while (segment := read_at(stream, position, 8))[:1] == b"\xff" and segment[1:2] != _START_OF_SCAN:
        if segment[4:] == b"MPF\0":  # The extra pictures in a camera's multi-picture JPEG are previews.
            return None
        position += 2 + int.from_bytes(segment[2:4], "big")
    while len(piece := read_at(stream, position, 2**16)) >= len(_JPEG_AFTER_JPEG):
        if (place := piece.find(_JPEG_AFTER_JPEG)) >= 0:
            return position + place + 2
        position += len(piece) - len(_JPEG_AFTER_JPEG) + 1
    return None


def _end_of(stream: BinaryIO, kind: str) -> int | None:
    """Returns the file's end only if another file of the same format follows, as some programs write a wrong length."""
    if kind == "JPEG":
        return _end_of_jpeg(stream)
    head = read_at(stream, 0, 8)
    end = {"WebP": 8 + int.from_bytes(head[4:8], "little"), "BMP": int.from_bytes(head[2:6], "little")}.get(kind)
    return end if end and read_at(stream, end, 2) == head[:2] else None


def _through_pillow(stream: BinaryIO, kind: str, max_pixels: int) -> _Pictures:
    end = _end_of(stream, kind)
    # Pillow relies on the stream's position between frames, so it gets a stream of its own.
    picture = _open_with_pillow(io.BytesIO(read_at(stream, 0, end or -1)), kind, max_pixels)

    def pixels_at(index: int) -> NDArray:
        with decoding_quietly(kind):
            picture.seek(index)
            check_pixels(picture.height, picture.width, max_pixels)
            return np.asarray(picture if picture.mode in _MODES_AS_STORED else picture.convert("RGB"))

    with decoding_quietly(kind):
        count = 1 if kind == "JPEG" else getattr(picture, "n_frames", 1)
    exif, orientation = read_exif_block(picture.info.get("exif") or b"")
    return _Pictures(count, pixels_at, orientation, metadata_of(exif, picture.info.get("xmp") or b""), end)


def _open(stream: BinaryIO, kind: str, max_pixels: int) -> _Pictures:
    if kind != "PNG":
        return _through_pillow(stream, kind, max_pixels)
    png = Png.of(stream, max_pixels)
    if (png.is_animated or png.is_too_long) and not png.is_deep_color:
        pictures = _through_pillow(io.BytesIO(read_at(stream, 0, png.end)), kind, max_pixels)
        return replace(
            pictures, orientation=png.orientation, metadata=png.metadata, end=png.end, pattern_name=png.pattern_name
        )
    if png.is_animated:
        warn("only the first frame of an animated PNG in 16-bit colour is read")
    return _Pictures(1, lambda _: png.pixels(), png.orientation, png.metadata, png.end, png.pattern_name)


def decode_upright(stream: BinaryIO, max_pixels: int) -> NDArray:
    """Returns the first picture, turned upright, as H x W or H x W x channels."""
    pictures = _open(stream, str(kind_of(stream)), max_pixels)
    return pictures.orientation.show(pictures.pixels_at(0))


def read(stream: BinaryIO, options: Options) -> Source:
    kind = str(kind_of(stream))
    pictures = _open(stream, kind, options.max_pixels)
    if kind == "JPEG" and not pictures.end and (block := block_in(stream)):
        return Source.of("Raspberry Pi raw", 1, lambda _: frame_of_block(stream, block, pictures.metadata))

    def frame_at(index: int) -> Frame:
        frame = frame_of(pictures.pixels_at(index))
        if kind == "JPEG":
            warn("JPEG compression damages a mosaic, so expect false colour")
        frame = replace(frame, orientation=pictures.orientation, metadata=pictures.metadata)
        return with_named_pattern(frame, pictures.pattern_name)

    return Source.of(kind, pictures.count, frame_at, pictures.end)
