"""PNG, and the 8-bit formats that imageio reads rightly: JPEG, WebP, BMP and GIF."""

import struct
import warnings
from typing import BinaryIO

from numpy.typing import NDArray

from demosaic.core.errors import InputError, decoding, warn
from demosaic.core.frame import Source
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.kinds import kind_of
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, read_at

_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}


def _decode_png(stream: BinaryIO, max_pixels: int) -> NDArray:
    # Pillow would drop the low bytes of 16-bit colour.
    from imagecodecs import png_decode

    data = read_at(stream, 0)
    if data[12:16] != b"IHDR" or len(data) < 33:
        raise InputError("damaged or cut-short PNG (no header)")
    width, height, bits, colour_type = struct.unpack(">IIBB", data[16:26])
    check_pixels(height, width, max_pixels)
    check_holds(height * width * bits * _PNG_CHANNELS.get(colour_type, 1) // 8, len(data), DEFLATE_RATIO)
    with decoding("PNG"):
        return png_decode(data)


def _decode_with_imageio(stream: BinaryIO, kind: str, max_pixels: int) -> NDArray:
    import imageio.v3 as imageio

    data = read_at(stream, 0)
    with decoding(kind), warnings.catch_warnings(action="ignore"), imageio.imopen(data, "r", plugin="pillow") as file:
        height, width = file.properties(index=0).shape[:2]
        check_pixels(height, width, max_pixels)
        if kind in ("JPEG", "BMP"):
            check_holds(height * width, len(data), DEFLATE_RATIO)
        mode = "RGB" if file.metadata(index=0)["mode"] == "CMYK" else None
        return file.read(index=0, mode=mode, rotate=True)  # type: ignore[call-arg]


def decode(stream: BinaryIO, max_pixels: int) -> NDArray:
    kind = str(kind_of(stream))
    return _decode_png(stream, max_pixels) if kind == "PNG" else _decode_with_imageio(stream, kind, max_pixels)


def read(stream: BinaryIO, options: Options) -> Source:
    kind, frame = str(kind_of(stream)), frame_of(decode(stream, options.max_pixels))
    if kind == "JPEG":
        warn("JPEG compression damages a mosaic, so expect false colour")
    return Source.still(kind, frame)
