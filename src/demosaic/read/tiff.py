"""TIFF, through tifffile. Each full-size page is a frame."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray

from demosaic.core.errors import InputError, decoding
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.geometry import Orientation
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import Tag
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.exif import read_exif
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, check_reaches

# How far each compression can expand its input. The rest, such as Zstandard and JPEG XL, have no useful bound.
_EXPANSION = {1: 1, 5: 4096, 7: DEFLATE_RATIO, 8: DEFLATE_RATIO, 32773: 128, 32946: DEFLATE_RATIO}
_UNBOUNDED = 2**20
_WHITE_IS_ZERO, _PALETTE, _INKS = 0, 3, 5


def open_tiff(stream: BinaryIO) -> Any:
    stream.seek(0)
    with decoding("TIFF"):
        return tifffile.TiffFile(stream, name="input")


def full_size_pages(stream: BinaryIO) -> list[Any]:
    with decoding("TIFF"):
        every = list(open_tiff(stream).pages)
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every
    if not pages:
        raise InputError("damaged or cut-short TIFF (no picture in it)")
    return pages


def samples_of(page: Any, stream: BinaryIO, max_pixels: int) -> NDArray:
    """As stored, with channels last."""
    with decoding("TIFF"):
        check_pixels(page.imagelength, page.imagewidth, max_pixels)
        if page.is_tiled:
            check_pixels(page.tilelength, page.tilewidth, max(max_pixels, 2**24))
        end = max(offset + length for offset, length in zip(page.dataoffsets, page.databytecounts, strict=True))
        check_reaches(stream, end)
        promised = page.size * int(np.min(page.bitspersample)) // 8
        check_holds(promised, min(sum(page.databytecounts), end), _EXPANSION.get(page.compression, _UNBOUNDED))
        if len(page.dataoffsets) < np.prod(page.chunked):
            raise InputError("damaged: it has fewer strips or tiles than its size needs")
        samples = page.asarray()
        if samples.shape != page.shape:
            raise InputError("damaged: its samples are of no known type")
    return np.moveaxis(samples, 0, -1) if page.axes == "SYX" else samples


def orientation_of(page: Any) -> Orientation:
    with decoding("TIFF"):
        return Orientation.from_exif(int(page.tags.valueof(Tag.ORIENTATION, 1)))


def decode(page: Any, stream: BinaryIO, max_pixels: int) -> tuple[NDArray, int | None]:
    """The pixels, and white where they use only some bits of their type."""
    samples = samples_of(page, stream, max_pixels)
    with decoding("TIFF"):
        if page.photometric == _INKS:
            raise InputError("this is a CMYK picture")
        if page.photometric == _PALETTE:
            colours = page.colormap.T
            return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[samples.astype(np.intp)], None
        if samples.dtype == bool:
            samples = samples.astype(np.uint8)
        white = 2**page.bitspersample - 1 if samples.dtype.kind == "u" else None
        if page.photometric == _WHITE_IS_ZERO and white:
            samples = white - samples
    return samples, white if samples.dtype.itemsize <= 2 else None


def _tagged_pattern(page: Any) -> Pattern | None:
    with decoding("TIFF"):
        colours = np.array(list(page.tags.valueof(Tag.CFA_PATTERN, ())))
        return Pattern.from_colours(colours.reshape(2, 2)) if sorted(colours) == [0, 1, 1, 2] else None


def read(stream: BinaryIO, options: Options) -> Source:
    pages, metadata = full_size_pages(stream), Metadata(read_exif(stream))

    def frame_at(index: int) -> Frame:
        pixels, white = decode(pages[index], stream, options.max_pixels)
        frame = frame_of(pixels)
        pattern = frame.pattern or _tagged_pattern(pages[index])
        return replace(frame, pattern=pattern, white=white, orientation=orientation_of(pages[index]), metadata=metadata)

    return Source.of("TIFF", len(pages), frame_at)
