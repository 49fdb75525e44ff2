"""Writes JPEG without chroma subsampling, which would discard the colour detail that demosaicking recovered.

Each row of 8 x 8 blocks is a restart interval (ITU-T T.81, B.2.1), so that strips can be encoded in parallel.
"""

import hashlib
import re
import struct
from collections.abc import Iterator
from functools import partial
from itertools import chain, cycle
from typing import BinaryIO

from imagecodecs import jpeg_encode
from numpy.typing import NDArray

from demosaic.engine.picture import Picture
from demosaic.write.exif import exif_block
from demosaic.write.icc import profile_of
from demosaic.write.storage import Storage

_BLOCK = 8
_START, _APP1, _APP2, _COMMENT = b"\xff\xd8", b"\xff\xe1", b"\xff\xe2", b"\xff\xfe"
_FRAME, _RESTART_INTERVAL, _SCAN, _END = b"\xff\xc0", b"\xff\xdd", b"\xff\xda", b"\xff\xd9"
_RESTARTS = [bytes([0xFF, 0xD0 + number]) for number in range(8)]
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
    """Returns a marker segment, or empty bytes if there is no data or more than a segment can hold."""
    length = 2 + len(label) + len(data)
    return marker + struct.pack(">H", length) + label + data if data and length <= _LONGEST_SEGMENT else b""


def _xmp_segments(packet: bytes) -> Iterator[bytes]:
    """Yields the segments of an XMP packet.

    A packet too long for one segment is split as Extended XMP, which a short packet refers to by its MD5 digest.
    """
    if len(packet) <= _XMP_PIECE_BYTES:
        yield _segment(_APP1, _XMP, packet)
        return
    packet = re.sub(rb"<\?xpacket[^>]*>", b"", packet).strip()  # Extended XMP has no xpacket wrapper.
    digest = hashlib.md5(packet, usedforsecurity=False).hexdigest().upper().encode()
    yield _segment(_APP1, _XMP, _POINTER_TO_EXTENDED_XMP % digest)
    for start in range(0, len(packet), _XMP_PIECE_BYTES):
        label = _EXTENDED_XMP + digest + struct.pack(">II", len(packet), start)
        yield _segment(_APP1, label, packet[start : start + _XMP_PIECE_BYTES])


def _encode(quality: int, rows: NDArray) -> list[bytes]:
    """Returns a separate JPEG for each row of blocks. They all share the same tables, since none is optimised."""
    return [
        bytes(jpeg_encode(rows[top : top + _BLOCK], level=quality, subsampling="444", optimize=False))
        for top in range(0, len(rows), _BLOCK)
    ]


def _segments_up_to_scan(encoded: bytes) -> Iterator[bytes]:
    start, marker = len(_START), b""
    while marker != _SCAN:
        marker, length = struct.unpack_from(">2sH", encoded, start)
        yield encoded[start : (start := start + len(marker) + length)]


def _header(picture: Picture, segments: list[bytes], storage: Storage) -> list[bytes]:
    """Returns the header segments for the whole picture, given the segments of its first row of blocks."""
    height, width, _ = picture.shape
    jfif, *tables, scan = segments
    # JFIF and EXIF must each be the first segment, so only one of them is written.
    first = _segment(_APP1, b"Exif\0\0", exif_block(picture)) or jfif
    profile = _segment(_APP2, b"ICC_PROFILE\0\1\1", profile_of(picture))
    comment = _segment(_COMMENT, b"", storage.software.encode())
    tables = [each[:5] + struct.pack(">H", height) + each[7:] if each.startswith(_FRAME) else each for each in tables]
    interval = _segment(_RESTART_INTERVAL, b"", struct.pack(">H", -(-width // _BLOCK)))
    return [_START, first, profile, comment, *_xmp_segments(picture.metadata.xmp), *tables, interval, scan]


def write(stream: BinaryIO, picture: Picture, storage: Storage) -> None:
    rows = chain.from_iterable(picture.strips(partial(_encode, storage.quality)))
    first = next(rows)
    segments = list(_segments_up_to_scan(first))
    coded = slice(len(_START) + sum(map(len, segments)), -len(_END))
    stream.writelines([*_header(picture, segments, storage), first[coded]])
    for restart, row in zip(cycle(_RESTARTS), rows):
        stream.writelines([restart, row[coded]])
    stream.write(_END)
