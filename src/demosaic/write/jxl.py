"""Writes JPEG XL. libjxl compresses the picture, and the boxes of ISO/IEC 18181-2 for the metadata are added."""

from functools import partial
from typing import BinaryIO

import numpy as np
from imagecodecs import JPEGXL, jpegxl_encode
from numpy.typing import NDArray

from demosaic.core.spaces import SRGB, ColorSpace
from demosaic.engine.picture import Picture
from demosaic.write.boxes import box, boxes_in, exif_content
from demosaic.write.exif import exif_block
from demosaic.write.formats import missing_encoder
from demosaic.write.jxl_header import with_color_space
from demosaic.write.storage import Storage

_SIGNATURE, _FILE_TYPE = box(b"JXL ", b"\r\n\x87\n"), box(b"ftyp", b"jxl ", bytes(4), b"jxl ")
# Higher efforts take three times as long, and save under 1%.
_LOSSY_EFFORT, _LOSSLESS_EFFORT = 5, 3


def _for_lossy_encoder(picture: Picture, space: ColorSpace) -> NDArray:
    """Returns the pixels in the space that imagecodecs assumes: sRGB for bytes, and linear sRGB for floats.

    Lossy JPEG XL stores absolute colours, which the decoder converts to the space that the header names. Colours
    outside sRGB survive as negative numbers.
    """
    if picture.dtype == np.uint8 and space == SRGB:
        return picture.array()
    is_float = picture.dtype.kind == "f"
    table = None if is_float else space.transfer.decode(np.linspace(0, 1, 256**picture.dtype.itemsize))
    to_srgb = np.linalg.inv(space.from_linear_srgb).T if picture.shape[2] == 3 else np.eye(1)

    def linear(rows: NDArray) -> NDArray:
        return ((space.transfer.decode(rows) if table is None else table[rows]) @ to_srgb).astype(np.float32)

    return np.concatenate(list(picture.strips(linear)))


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    if not JPEGXL.available:
        raise missing_encoder("JPEG XL", "imagecodecs")
    # JPEG XL cannot say that the colours are unknown. Viewers take an untagged picture for sRGB in any case.
    space = picture.space or SRGB
    encode = partial(jpegxl_encode, lossless=storage.is_lossless, usecontainer=True, numthreads=picture.threads)
    if storage.is_lossless:
        file = encode(picture.array(), effort=_LOSSLESS_EFFORT)
    else:
        file = encode(_for_lossy_encoder(picture, space), storage.quality, effort=_LOSSY_EFFORT)
    encoded = list(boxes_in(bytes(file)))
    # The codestream is either whole, or in parts that each begin with a number of four bytes.
    parts = (data[4:] if kind == b"jxlp" else data for kind, data in encoded if kind in (b"jxlc", b"jxlp"))
    contents = {
        b"jxll": dict(encoded).get(b"jxll"),
        b"dmsc": storage.software.encode(),  # With the usual box for padding, ffmpeg would take the file for MP4.
        b"Exif": exif_content(exif_block(picture)),
        b"xml ": picture.metadata.xmp,
        b"jxlc": with_color_space(b"".join(parts), space, picture.dtype),
    }
    stream.writelines([_SIGNATURE, _FILE_TYPE, *(box(kind, data) for kind, data in contents.items() if data)])
