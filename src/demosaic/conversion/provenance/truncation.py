"""Tells whether an output ends before its own structure says that it should, as after a full disk or a power cut."""

import math
import re
import struct
from typing import BinaryIO

from demosaic.conversion.provenance.content_checksum import PNG_END, PNG_SIGNATURE, TIFF_LABEL, TIFF_SIGNATURE
from demosaic.core.errors import InputError

_JPEG_START, _JPEG_SCAN, _JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"
_FITS_BLOCK, _FITS_CARD = 2880, 80


def _png(file: BinaryIO, head: bytes, size: int) -> bool:
    position = len(PNG_SIGNATURE)
    while position + len(PNG_END) <= size:
        file.seek(position)
        length, name = struct.unpack(">I4s", file.read(8))
        if name == b"IEND":
            return False
        if not name.isalpha():
            break
        position += length + 12
    return True


def _jpeg(file: BinaryIO, head: bytes, size: int) -> bool:
    file.seek(0)
    data = file.read()
    return data.find(_JPEG_END, max(data.rfind(_JPEG_SCAN), 0)) < 0


def _tiff(file: BinaryIO, head: bytes, size: int) -> bool:
    from demosaic.core.tiff_tags import Directory, Tag, TiffFile

    end, seen = 0.0, {0}
    try:
        tiff = TiffFile(file)
        waiting = [tiff.first.offset]
        while waiting:
            if (offset := waiting.pop()) in seen:
                continue
            seen.add(offset)
            page = Directory(tiff, offset)
            waiting += [page.next, *map(int, page.numbers(Tag.SUB_DIRECTORIES))]
            for starts, lengths in (Tag.STRIP_OFFSETS, Tag.STRIP_BYTES), (Tag.TILE_OFFSETS, Tag.TILE_BYTES):
                end = max([end, *map(sum, zip(page.numbers(starts), page.numbers(lengths), strict=False))])
    except InputError:
        return True
    if end > size:
        return True
    # The cut may lie within the content checksum. Fewer than four of its letters could be pixels.
    file.seek(max(size - len(TIFF_LABEL) - 7, 0))
    tail = file.read()
    return TIFF_LABEL in tail or tail.endswith(tuple(TIFF_LABEL[:length] for length in range(4, len(TIFF_LABEL))))


def _fits(file: BinaryIO, head: bytes, size: int) -> bool:
    cards = [head[start : start + _FITS_CARD] for start in range(0, len(head), _FITS_CARD)]
    if size % _FITS_BLOCK or (last := b"END".ljust(_FITS_CARD)) not in cards:
        return True
    header = cards[: cards.index(last) + 1]
    factors = (re.match(rb"(?:BITPIX  |NAXIS\d  )= +-?(\d+)", card) for card in header)
    header_bytes = -(-len(header) * _FITS_CARD // _FITS_BLOCK) * _FITS_BLOCK
    return size < header_bytes + math.prod(int(match[1]) for match in factors if match) // 8


def _npy(file: BinaryIO, head: bytes, size: int) -> bool:
    if not (match := re.search(rb"'descr': '..(\d+)'.*?'shape': \(([\d, ]*)\).*\n", head[10:])):
        return True
    return size < 10 + match.end() + int(match[1]) * math.prod(map(int, re.findall(rb"\d+", match[2])))


def _pnm(file: BinaryIO, head: bytes, size: int) -> bool:
    if not (match := re.match(rb"P([56])\n(?:#.*\n)*(\d+) (\d+)\n(\d+)\n", head)):
        return len(re.sub(rb"#.*", b"", head).split()) < 5  # else another program wrote that header
    kind, width, height, largest = map(int, match.groups())
    frame_bytes = match.end() + width * height * (3 if kind == 6 else 1) * (2 if largest > 255 else 1)
    return size % frame_bytes != 0


_BY_SIGNATURE = {
    PNG_SIGNATURE: _png,
    _JPEG_START: _jpeg,
    TIFF_SIGNATURE: _tiff,
    b"SIMPLE  =": _fits,
    b"\x93NUMPY": _npy,
    b"P5": _pnm,
    b"P6": _pnm,
}


def is_cut_short(file: BinaryIO, head: bytes, size: int) -> bool:
    """`head` holds the file's first bytes. False for a format that we do not write."""
    for signature, ends_early in _BY_SIGNATURE.items():
        if head.startswith(signature):
            return ends_early(file, head, size)
        if signature.startswith(head):
            return True
    return False
