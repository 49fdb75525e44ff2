"""Reads headerless dumps: frames of a declared size and pixel format, from a file or a pipe."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.packed import Packed
from demosaic.core.pixel_formats import GENICAM, GIGE, MIPI, PixelFormat
from demosaic.core.text import counted
from demosaic.options import AUTO, Options
from demosaic.read.dump.advice import (
    check_is_headerless,
    check_pixel_format,
    warn_if_header,
    warn_if_wrong_size,
    with_found_layout,
)
from demosaic.read.dump.packing import packing_of, unpack
from demosaic.read.streams import PartialFrameError, check_pixels, read_at, size_of

# One pixel format for each usual number of bytes per pixel, with a hint at other formats of the same size.
_USUAL_FORMATS = {
    "u8": " (or RGGB_PISP_COMP1 and the like)",
    "raw10": " (or 10p)",
    "raw12": " (or 12p, 12Packed)",
    "raw14": "",
    "u16le": " (or SRGGB12 and the like)",
    "u24le": "",
    "u32le": " (with --bits, if fewer are in use)",
}
_PIECE = 2**24


@dataclass(frozen=True)
class DumpLayout:
    """The layout of each frame in a dump. `stride` is the row stride in bytes, or None if rows are not padded."""

    width: int
    height: int
    format: PixelFormat
    stride: int | None
    # The number of bytes to skip before each frame.
    header: int = 0
    # False if the format was only inferred from the dump's length or from `--bits`.
    is_declared: bool = True

    @property
    def packs_across_rows(self) -> bool:
        """Whether a group of packed samples can span two rows, as GenICam's formats allow."""
        return self.stride is None and self.format.packing in (GENICAM, GIGE) and self.width % self.format.group[0] != 0

    @property
    def row_bytes(self) -> int:
        return self.format.bytes_for(self.width)

    @property
    def frame_bytes(self) -> int:
        return self.header + self.picture_bytes

    @property
    def picture_bytes(self) -> int:
        if self.packs_across_rows:
            pixels, group_bytes = self.format.group
            return -(-self.width * self.height * group_bytes // pixels)
        return (self.stride or self.row_bytes) * self.height

    def view(self, data: NDArray) -> NDArray | Packed:
        """Returns the samples in one frame's bytes, without a copy if possible. Rows must start on a byte boundary."""
        rows = data[self.header :].reshape(self.height, -1)[:, : self.row_bytes]
        if self.format.packing in (MIPI, GENICAM, GIGE):
            return Packed(rows, self.width, packing_of(self.format))
        return unpack(rows, self.width, self.format)

    def frame(self, data: bytes, is_first: bool) -> Frame:
        """Unpacks one frame. The first frame that is read is also checked against the declared size and format."""
        shape = self.height, self.width
        if is_first and not self.packs_across_rows:
            check_pixel_format(data, self.header, self.stride or self.row_bytes, shape, self.format, self.is_declared)
        height, width = (1, self.width * self.height) if self.packs_across_rows else (self.height, self.width)
        row_bytes = self.format.bytes_for(width)
        stride = self.stride or row_bytes
        whole = np.frombuffer(data.ljust(self.header + height * stride, b"\0"), np.uint8, offset=self.header)
        rows = whole.reshape(height, stride)[:, :row_bytes]
        samples = unpack(rows, width, self.format).reshape(shape)
        if is_first and not self.stride:
            warn_if_wrong_size(samples)
        return Frame(samples, self.format.pattern, white=self.format.white)


def _plain_format(bits: int | None, bytes_per_pixel: float) -> PixelFormat:
    """Returns the unpacked format to assume for a dump whose pixel format is not given."""
    if bits and bits > 16:
        return PixelFormat.parse("u24le" if bytes_per_pixel == 3 else "u32le")
    return PixelFormat.parse("u16le" if (bits > 8 if bits else bytes_per_pixel >= 2) else "u8")


def layout_of(options: Options, held: int | None) -> DumpLayout:
    """Returns the layout that the options declare. `held` is the dump's length in bytes, or None for a pipe."""
    assert isinstance(options.size, tuple)
    width, height = options.size
    check_pixels(height, width, options.max_pixels)
    pixel_format = options.pixel_format
    if pixel_format is None:
        if held is None and not options.bits:
            raise InputError("a stream needs --pixel-format, such as bayer_rggb8 or SRGGB10P")
        pixel_format = _plain_format(options.bits, ((held or 0) - options.frame_header) / (width * height))
    pixel_format = pixel_format.in_byte_order(options.byte_order)
    is_declared = bool(options.pixel_format or options.byte_order)
    layout = DumpLayout(width, height, pixel_format, options.stride, options.frame_header, is_declared)
    if layout.stride and layout.stride < layout.row_bytes:
        raise InputError(
            f"--stride {layout.stride} is less than the {layout.row_bytes} bytes of {width} {pixel_format} pixels"
        )
    return layout


def _likely_causes(layout: DumpLayout, held: int, offset: int) -> Iterator[str]:
    for name, alike in _USUAL_FORMATS.items():
        if PixelFormat.parse(name).bytes_for(layout.width) * layout.height == held:
            yield f"--pixel-format {name}{alike}"
    if held % layout.height == 0 and layout.row_bytes <= held // layout.height < 2 * layout.row_bytes:
        yield f"--stride {held // layout.height}"
    if held % layout.frame_bytes == 0:
        yield f"--frame N, --format raw or an output name with %04d, if it holds {held // layout.frame_bytes} frames"
    elif held % (layout.stride or layout.row_bytes) == 0:
        yield f"--size {layout.width}x{held // (layout.stride or layout.row_bytes)}"
    if 0 < held - layout.frame_bytes < layout.frame_bytes // 4:
        yield f"--offset {offset + held - layout.frame_bytes}, if a header comes first"


def _wrong_length(layout: DumpLayout, held: int, offset: int) -> InputError:
    arithmetic = (
        "" if layout.packs_across_rows else f"{layout.stride or layout.row_bytes} bytes a row x {layout.height} = "
    )
    if layout.header:
        arithmetic = f"a header of {layout.header} bytes and {arithmetic.removesuffix(' = ') or 'its samples'} = "
    causes = "; or ".join(_likely_causes(layout, held, offset)) if held > 0 else ""
    return InputError(
        f"{layout.width}x{layout.height} {layout.format} takes {arithmetic}{layout.frame_bytes} bytes, but there are "
        f"{max(held, 0)}{' after the offset' if offset else ''}. {f'Try {causes}' if causes else 'Is it cut short?'}"
    )


def _partial_frame(layout: DumpLayout, whole: int, left: int) -> InputError:
    return PartialFrameError(
        f"ends in a partial frame: {left} of {layout.frame_bytes} bytes, after {counted(whole, 'whole frame')}; "
        "check --size, --pixel-format, --stride and --frame-header"
    )


def read(stream: BinaryIO, options: Options, many: bool) -> Source:
    """Opens a dump in a seekable stream.

    Unless `many` frames are expected, a file longer than one frame is refused, as its format is probably wrong.
    """
    is_guessed = options.size == AUTO
    if is_guessed:
        options = with_found_layout(stream, options)
    held = size_of(stream) - options.offset
    layout = layout_of(options, held)
    whole, left = divmod(held, layout.frame_bytes)
    if layout.stride and whole == 0 and left == layout.frame_bytes - layout.stride + layout.row_bytes:
        whole, left = 1, 0  # The last row need not be padded.
    if is_guessed:
        left = 0  # The warning about the guessed layout has already mentioned these bytes.
    else:
        is_wrong_length = whole < 1 or (held > layout.frame_bytes and not (many or options.frame_range))
        if (is_wrong_length or left) and not (options.offset or options.frame_header):
            check_is_headerless(stream)
        if is_wrong_length:
            raise _wrong_length(layout, held, options.offset)
    if whole > 1 and not (options.pixel_format or options.bits):
        raise InputError("several frames need --pixel-format, such as bayer_rggb8 or SRGGB10P")

    def frame_at(index: int) -> Frame:
        data = read_at(stream, options.offset + index * layout.frame_bytes, layout.frame_bytes)
        return layout.frame(data, index + 1 == (options.frame_range or (1,))[0])

    partial = _partial_frame(layout, whole, left) if left else None
    return Source.of(f"headerless {layout.format}", whole, frame_at, then=partial)


def _read_up_to(stream: BinaryIO, length: int) -> bytes:
    """Reads up to `length` bytes in chunks, so that a huge declared size allocates nothing until the data arrives."""
    pieces = []
    while length and (piece := stream.read(min(length, _PIECE))):
        pieces.append(piece)
        length -= len(piece)
    return b"".join(pieces)


def read_live(stream: BinaryIO, options: Options) -> Source:
    """Opens a dump in a pipe, whose frames are read as they arrive."""
    layout = layout_of(options, None)

    def frames(first: int) -> Iterator[Frame]:
        _read_up_to(stream, options.offset)
        for index in count():
            data = _read_up_to(stream, layout.frame_bytes)
            if index == 0 and not (options.offset or options.frame_header):
                warn_if_header(data)
            if len(data) == layout.frame_bytes:
                if index >= first:
                    yield layout.frame(data, index == first)
            elif data:
                raise _partial_frame(layout, index, len(data))
            elif index <= first:
                raise InputError(f"the stream ends after {counted(index, 'frame')}" if index else "the stream is empty")
            else:
                return

    return Source(f"headerless {layout.format}", None, frames)
