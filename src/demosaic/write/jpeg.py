"""JPEG, without chroma subsampling, which would undo the method's work."""

import struct
from typing import BinaryIO

from imagecodecs import jpeg8_encode

from demosaic.core.errors import InputError
from demosaic.engine.picture import Picture
from demosaic.write.exif import exif_block
from demosaic.write.icc import profile_for

_LONGEST_SIDE = 65500
_START, _JFIF, _EXIF, _ICC, _COMMENT = b"\xff\xd8", b"\xff\xe0", b"\xff\xe1", b"\xff\xe2", b"\xff\xfe"
_LONGEST_SEGMENT = 2**16 - 1


def _segment(marker: bytes, label: bytes, data: bytes) -> bytes:
    length = 2 + len(label) + len(data)
    return marker + struct.pack(">H", length) + label + data if data and length <= _LONGEST_SEGMENT else b""


def write(stream: BinaryIO, picture: Picture) -> None:
    if max(picture.shape) > _LONGEST_SIDE:
        raise InputError(f"too large for JPEG, which holds {_LONGEST_SIDE} pixels a side")
    encoded = memoryview(jpeg8_encode(picture.array(), level=picture.quality, subsampling="444"))
    after_jfif = 4 + struct.unpack(">H", encoded[4:6])[0] if encoded[2:4] == _JFIF else 2
    # JFIF and EXIF each claim the first place, so only one is written.
    first = _segment(_EXIF, b"Exif\0\0", exif_block(picture)) or encoded[2:after_jfif]
    profile = _segment(_ICC, b"ICC_PROFILE\0\1\1", profile_for(picture.space))
    stream.writelines(
        [_START, first, profile, _segment(_COMMENT, b"", picture.software.encode()), encoded[after_jfif:]]
    )
