"""JPEG, without chroma subsampling, which would undo the method's work."""

import hashlib
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from imagecodecs import jpeg_encode

from demosaic.core.errors import InputError, warn
from demosaic.engine.picture import Picture
from demosaic.write.exif import exif_block
from demosaic.write.icc import profile_of

_LONGEST_SIDE = 65500
_START, _APP0, _APP1, _APP2, _COMMENT = b"\xff\xd8", b"\xff\xe0", b"\xff\xe1", b"\xff\xe2", b"\xff\xfe"
_LONGEST_SEGMENT = 2**16 - 1
_XMP, _EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_XMP_PIECE_BYTES = 65000
_POINTER_TO_EXTENDED_XMP = (
    b'<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="%s"/>'
    b'</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
)


def _segment(marker: bytes, label: bytes, data: bytes) -> bytes:
    """Empty if there is no data, or more than a segment holds."""
    length = 2 + len(label) + len(data)
    return marker + struct.pack(">H", length) + label + data if data and length <= _LONGEST_SEGMENT else b""


def _xmp_segments(packet: bytes) -> Iterator[bytes]:
    """A packet that is too long for one segment is stored in pieces, which a short packet points to by their digest."""
    if len(packet) <= _XMP_PIECE_BYTES:
        yield _segment(_APP1, _XMP, packet)
        return
    packet = re.sub(rb"<\?xpacket[^>]*>", b"", packet).strip()  # only the short packet has this wrapper
    digest = hashlib.md5(packet, usedforsecurity=False).hexdigest().upper().encode()
    yield _segment(_APP1, _XMP, _POINTER_TO_EXTENDED_XMP % digest)
    for start in range(0, len(packet), _XMP_PIECE_BYTES):
        label = _EXTENDED_XMP + digest + struct.pack(">II", len(packet), start)
        yield _segment(_APP1, label, packet[start : start + _XMP_PIECE_BYTES])


def write(stream: BinaryIO, picture: Picture) -> None:
    if max(picture.shape) > _LONGEST_SIDE:
        raise InputError(f"too large for JPEG, which holds {_LONGEST_SIDE} pixels a side")
    if picture.pattern:
        warn("JPEG is lossy, and its errors become false colour when the mosaic is developed; PNG is exact")
    encoded = memoryview(jpeg_encode(picture.array(), level=picture.storage.quality, subsampling="444"))
    after_jfif = 4 + struct.unpack(">H", encoded[4:6])[0] if encoded[2:4] == _APP0 else 2
    # JFIF and EXIF each claim the first place, so only one is written.
    first = _segment(_APP1, b"Exif\0\0", exif_block(picture)) or encoded[2:after_jfif]
    profile = _segment(_APP2, b"ICC_PROFILE\0\1\1", profile_of(picture))
    comment = _segment(_COMMENT, b"", picture.software.encode())
    stream.writelines([_START, first, profile, comment, *_xmp_segments(picture.metadata.xmp), encoded[after_jfif:]])
