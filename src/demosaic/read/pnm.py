"""PGM and PPM, binary or plain, with the samples as stored. One file may hold several pictures."""

import math
import re
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, decoding
from demosaic.core.frame import Frame, Source
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.streams import check_holds, check_pixels, read_array, read_at, size_of

_GAP = rb"(?:\s|#[^\r\n]*+)++"
_HEADER = re.compile(rb"\s*P([2356])" + (_GAP + rb"(\d{1,10})") * 3 + rb"(?:#[^\r\n]*+)?\s")
_LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class Page:
    offset: int
    shape: tuple[int, ...]
    white: int
    plain: bool

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(">u2" if self.white > 255 else "u1")

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * (1 if self.plain else self.dtype.itemsize)

    def read(self, stream: BinaryIO) -> NDArray:
        if not self.plain:
            return read_array(stream, self.offset, self.shape, self.dtype)
        with decoding("PNM"):
            words = re.sub(rb"#[^\r\n]*", b"", read_at(stream, self.offset)).split()[: math.prod(self.shape)]
            return np.array(list(map(int, words)), self.dtype.newbyteorder("=")).reshape(self.shape)


def _page_at(stream: BinaryIO, offset: int, max_pixels: int) -> Page | None:
    head = read_at(stream, offset, _LONGEST_HEADER)
    if not (match := _HEADER.match(head)):
        return None
    kind, width, height, white = map(int, match.groups())
    check_pixels(height, width, max_pixels)
    if not 0 < white < 2**16:
        raise InputError(f"damaged: its maximum value is {white}, outside 1 to 65535")
    page = Page(offset + match.end(), (height, width, 3) if kind in (3, 6) else (height, width), white, plain=kind < 5)
    # A header written in text mode on Windows ends in two bytes.
    if head[match.end() - 1 : match.end() + 1] == b"\r\n" and page.end + 1 == size_of(stream):
        page = replace(page, offset=page.offset + 1)
    check_holds(page.end - page.offset, size_of(stream) - page.offset)
    return page


def pages(stream: BinaryIO, max_pixels: int) -> list[Page]:
    found: list[Page] = []
    while page := _page_at(stream, found[-1].end if found else 0, max_pixels):
        found.append(page)
    if not found:
        raise InputError("damaged or cut-short PNM header")
    return found


def read(stream: BinaryIO, options: Options) -> Source:
    found = pages(stream, options.max_pixels)

    def frame_at(index: int) -> Frame:
        return replace(frame_of(found[index].read(stream)), white=found[index].white)

    return Source.of("PGM" if len(found[0].shape) == 2 else "PPM", len(found), frame_at)
