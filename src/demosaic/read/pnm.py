"""Reads binary and plain (ASCII) PGM and PPM, without rescaling the samples. One file may hold several pictures."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Source
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.streams import PartialFrameError, check_holds, check_pixels, read_array, read_at, size_of

_COMMENT = re.compile(rb"#[^\r\n]*+")
_GAP = rb"(?:\s|#[^\r\n]*+)++"
_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*P([2356])")
_HEADER = re.compile(_START.pattern + (_GAP + rb"(\d{1,10})") * 3 + rb"(?:#[^\r\n]*+)?\s")
_USUAL_HEADER, _LONGEST_HEADER = 2**9, 2**16
# ASCII samples run up to the P that begins the next picture. A P inside a comment does not count.
_PLAIN_SAMPLES = re.compile(rb"(?:[^#P]++|#[^\r\n]*+)*+")
_FILLERS = b" \t\r\n\v\f\0\x1a"
_LONGEST_TEXT_PIECE = 2**20


def _text_pieces(stream: BinaryIO, offset: int) -> Iterator[tuple[bytes, int]]:
    """Yields an ASCII picture's text without comments, in chunks that split no number, each with its end offset."""
    length = _USUAL_HEADER
    while piece := read_at(stream, offset, length):
        is_last = len(piece) < length
        if not is_last:
            line_start = max(piece.rfind(b"\n"), piece.rfind(b"\r")) + 1
            comment = piece.find(b"#", line_start)
            whole = comment if comment >= 0 else max(line_start, piece.rfind(b" ") + 1, piece.rfind(b"\t") + 1)
            if not whole:  # A single comment or word fills the whole chunk.
                length *= 2
                continue
            piece = piece[:whole]
        text = _PLAIN_SAMPLES.match(piece)[0]  # type: ignore[index]
        offset += len(text)
        yield _COMMENT.sub(b" ", text).rstrip(_FILLERS), offset
        if is_last or len(text) < len(piece):
            return
        length = min(2 * length, _LONGEST_TEXT_PIECE)


@dataclass(frozen=True)
class Page:
    """One picture, whose samples lie from byte `offset` up to byte `end`."""

    offset: int
    end: int
    shape: tuple[int, ...]
    white: int
    plain: bool

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(">u2" if self.white > 255 else "u1")

    def read(self, stream: BinaryIO) -> NDArray:
        """Returns the samples as H x W or H x W x 3."""
        if not self.plain:
            return read_array(stream, self.offset, self.shape, self.dtype)
        samples, count = np.empty(math.prod(self.shape), self.dtype.newbyteorder("=")), 0
        for text, _ in _text_pieces(stream, self.offset):
            if text.translate(None, b"0123456789 \t\r\n\v\f"):
                raise InputError(f"damaged: after {counted(count, 'sample')} comes text that is no whole number")
            numbers = np.fromstring(text, np.float64, sep=" ") if text else np.zeros(0)
            if numbers.max(initial=0) > np.iinfo(samples.dtype).max:
                raise InputError(f"damaged: it has a sample of {numbers.max():.0f}, but a maximum of {self.white}")
            samples[count : count + len(numbers)] = numbers[: max(len(samples) - count, 0)]
            count += len(numbers)
        if count < len(samples):
            raise InputError(f"cut short: its header promises {len(samples):,} samples, but it holds {count:,}")
        if count > len(samples):
            warn(f"holds {count:,} samples where its header gives {len(samples):,}; the rest are ignored")
        return samples.reshape(self.shape)


def _ends_a_picture(stream: BinaryIO, offset: int) -> bool:
    following = read_at(stream, offset, _USUAL_HEADER)
    return offset <= size_of(stream) and (not following.strip(_FILLERS) or bool(_START.match(following)))


def _page_at(stream: BinaryIO, offset: int, max_pixels: int) -> Page:
    match = _HEADER.match(read_at(stream, offset, _USUAL_HEADER))
    if not (match := match or _HEADER.match(read_at(stream, offset, _LONGEST_HEADER))):
        raise InputError("damaged or cut-short PNM header")
    kind, width, height, white = map(int, match.groups())
    check_pixels(height, width, max_pixels)
    if not 0 < white < 2**16:
        raise InputError(f"damaged: its maximum value is {white}, outside 1 to 65535")
    start, shape, plain = offset + match.end(), (height, width, 3) if kind in (3, 6) else (height, width), kind < 5
    length = math.prod(shape) * (2 if white > 255 and not plain else 1)
    check_holds(length, size_of(stream) - start)
    if plain:
        return Page(start, max(end for _, end in _text_pieces(stream, start)), shape, white, plain)
    # A header written in text mode on Windows ends in CR LF. The LF could also be a sample, so the length decides.
    if read_at(stream, start - 1, 2) == b"\r\n" and _ends_a_picture(stream, start + 1 + length):
        start += 1
    return Page(start, start + length, shape, white, plain)


def pages(stream: BinaryIO, max_pixels: int) -> Iterator[Page]:
    page = _page_at(stream, 0, max_pixels)
    yield page
    while _START.match(following := read_at(stream, page.end, _USUAL_HEADER)):
        yield (page := _page_at(stream, page.end, max_pixels))
    if following.strip(_FILLERS) and not following.lstrip().startswith(b"#"):
        warn(f"has {counted(size_of(stream) - page.end, 'byte')} more than its header explains; they are ignored")


def read(stream: BinaryIO, options: Options) -> Source:
    found: list[Page] = []
    cut = None
    try:
        for page in pages(stream, options.max_pixels):
            found.append(page)
    except InputError as error:
        if not found:
            raise
        cut = PartialFrameError(f"after {counted(len(found), 'whole frame')}: {error.cause}")

    def frame_at(index: int) -> Frame:
        return replace(frame_of(found[index].read(stream)), white=found[index].white)

    return Source.of("PGM" if len(found[0].shape) == 2 else "PPM", len(found), frame_at, then=cut)
