"""Reads TIFF through tifffile. Each full-size page is a frame."""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.geometry import Orientation
from demosaic.core.pattern import LONGEST_PERIOD, Pattern
from demosaic.core.quiet import decoding_quietly
from demosaic.core.text import counted
from demosaic.core.tiff_tags import Directory, Tag, TiffFile
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.metadata import read_metadata
from demosaic.read.streams import (
    DEFLATE_RATIO,
    PartialFrameError,
    check_holds,
    check_pixels,
    check_reaches,
    read_array,
    size_of,
)

# The largest factor by which each compression can expand its input. Others, such as Zstandard, have no useful bound.
_EXPANSION = {1: 1, 5: 4096, 7: DEFLATE_RATIO, 8: DEFLATE_RATIO, 32773: 128, 32946: DEFLATE_RATIO}
_UNBOUNDED = 2**20
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _INKS, _YCBCR = 0, 1, 2, 3, 5, 6
_MOST_SUB_PICTURES = 16


def _open(stream: BinaryIO) -> Any:
    stream.seek(0)
    with decoding_quietly("TIFF"):
        return tifffile.TiffFile(stream, name="input")


def _page_in(file: Any, offset: int) -> Any:
    with decoding_quietly("TIFF"):
        file.filehandle.seek(offset)
        return tifffile.TiffPage(file, index=0)


def page_at(stream: BinaryIO, offset: int) -> Any:
    """Returns the tifffile page whose directory is at this offset."""
    return _page_in(_open(stream), offset)


def _area(page: Any) -> int:
    return page.imagelength * page.imagewidth


def _largest_version(page: Any) -> Any:
    """Returns the page or its largest sub-image, since a thumbnail may come first, with the picture in a SubIFD."""
    if page.is_reduced or page.samplesperpixel > 1:
        below = (_page_in(page.parent, offset) for offset in (page.subifds or ())[:_MOST_SUB_PICTURES])
        return max((page, *(each for each in below if not each.is_mask)), key=_area)
    return page


def _pictures_among(every: list[Any]) -> list[Any]:
    with decoding_quietly("TIFF"):
        every = [_largest_version(page) for page in every]
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every
        # Not every thumbnail is marked as one.
        mosaic_area = max((_area(page) for page in pages if page.samplesperpixel == 1), default=0)
        pages = [page for page in pages if page.photometric not in (_RGB, _YCBCR) or 4 * _area(page) > mosaic_area]
    if not pages:
        raise InputError("damaged or cut-short TIFF (no picture in it)")
    return pages


def _all_pages(stream: BinaryIO) -> tuple[list[Any], bool]:
    """Returns all the pages, and whether their chain of directories is broken or circular."""
    file, seen = _open(stream), set()
    pages: list[Any] = []
    try:
        with decoding_quietly("TIFF"):
            for page in file.pages:
                if page.offset in seen:
                    return pages, True
                seen.add(page.offset)
                pages.append(page.aspage())
        return pages, bool(pages) and Directory(TiffFile(stream), pages[-1].offset).next >= size_of(stream)
    except InputError:
        if not pages:
            raise
        return pages, True


def full_size_pages(stream: BinaryIO) -> list[Any]:
    return _pictures_among(_all_pages(stream)[0])


def _end_of(page: Any) -> int:
    with decoding_quietly("TIFF"):
        return int(max(offset + length for offset, length in zip(page.dataoffsets, page.databytecounts, strict=True)))


def samples_of(page: Any, stream: BinaryIO, max_pixels: int) -> NDArray:
    """Decodes a page's samples, without interpreting them, and returns them with the channels last."""
    with decoding_quietly("TIFF"):
        check_pixels(page.imagelength, page.imagewidth, max_pixels)
        if page.is_tiled:
            check_pixels(page.tilelength, page.tilewidth, max(max_pixels, 2**24))
        if page.compression != 1 and page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError(f"uses TIFF compression {int(page.compression)}, which is not supported")
        check_reaches(stream, end := _end_of(page))
        promised = page.size * int(np.min(page.bitspersample)) // 8
        check_holds(promised, min(sum(page.databytecounts), end), _EXPANSION.get(page.compression, _UNBOUNDED))
        if len(page.dataoffsets) < np.prod(page.chunked):
            raise InputError("damaged: it has fewer strips or tiles than its size needs")
        samples = page.asarray()
        if samples.shape != page.shape:
            raise InputError("damaged: its samples are of no known type")
    return np.moveaxis(samples, 0, -1) if page.axes == "SYX" else samples


def orientation_of(page: Any) -> Orientation:
    with decoding_quietly("TIFF"):
        return Orientation.from_exif(int(page.tags.valueof(Tag.ORIENTATION, 1)))


def _interpreted(samples: NDArray, page: Any) -> tuple[NDArray, int | None]:
    with decoding_quietly("TIFF"):
        if page.photometric == _INKS:
            raise InputError("this is a CMYK picture")
        if page.photometric == _PALETTE:
            colors = page.colormap.T
            # Such a palette nearly always holds 8-bit colours that were widened to 16 bits.
            if page.bitspersample <= 8:
                colors = (colors >> 8 if colors.max() > 255 else colors).astype(np.uint8)
            return colors[samples.view(np.uint8) if samples.dtype == bool else samples], None
        if samples.dtype == bool:
            samples = samples.astype(np.uint8)
        white = 2**page.bitspersample - 1 if samples.dtype.kind == "u" else None
        if page.photometric == _WHITE_IS_ZERO:
            samples = ~samples if samples.dtype.kind == "i" else (white or 1) - samples
    return samples, white if samples.dtype.itemsize <= 2 else None


def decode(page: Any, stream: BinaryIO, max_pixels: int) -> tuple[NDArray, int | None]:
    """Returns a page's pixels, and the white level that their bit depth implies, or None if it implies none."""
    return _interpreted(samples_of(page, stream, max_pixels), page)


def _tagged_pattern(page: Any) -> Pattern | None:
    with decoding_quietly("TIFF"):
        colors = np.array(list(page.tags.valueof(Tag.CFA_PATTERN, ())))
        period = np.ravel(page.tags.valueof(Tag.CFA_PERIOD, (2, 2)))
        if len(period) != 2 or period.max() > LONGEST_PERIOD or period.prod() != len(colors):
            return None
        return Pattern.from_colors(colors.reshape(period)) if set(colors) == {0, 1, 2} else None


def _stated_count(page: Any) -> int:
    """Returns the number of frames that the file's description states, or 1.

    ImageJ, MetaMorph and tifffile may store a whole stack under one directory, and give its frame count elsewhere.
    """
    file = page.parent
    with decoding_quietly("TIFF"):
        if not page.is_final:
            return 1
        if file.is_imagej:
            return int(file.imagej_metadata.get("images", 1))
        if file.is_stk:
            return int(file.stk_metadata["NumberPlanes"])
        if '"truncated": true' in (page.shaped_description or ""):
            return math.prod(file.shaped_metadata[0]["shape"]) // page.size
    return 1


def _planes_in(page: Any) -> int:
    """Returns the number of frames within one page, which may be a volume or have more than four grey planes."""
    if page.axes == "ZYX" or (page.axes == "SYX" and page.photometric == _BLACK_IS_ZERO and page.shape[0] > 4):
        return page.shape[0]
    return 1


def read(stream: BinaryIO, options: Options) -> Source:
    (every, breaks_off), size, metadata = _all_pages(stream), size_of(stream), read_metadata(stream)
    pages = _pictures_among(every)
    first, stated = pages[0], _stated_count(pages[0])

    def frame_from(samples: NDArray, page: Any) -> Frame:
        pixels, white = _interpreted(samples, page)
        frame = frame_of(pixels)
        pattern = frame.pattern or _tagged_pattern(page)
        return replace(frame, pattern=pattern, white=white, orientation=orientation_of(page), metadata=metadata)

    def frame_at(index: int) -> Frame:
        if stated > len(pages):
            check_pixels(first.imagelength, first.imagewidth, options.max_pixels)
            offset, dtype = (
                first.dataoffsets[0] + index * first.nbytes,
                first.dtype.newbyteorder(first.parent.byteorder),
            )
            samples = read_array(stream, offset, first.shape, dtype)
            return frame_from(np.moveaxis(samples, 0, -1) if first.axes == "SYX" else samples, first)
        return frame_from(samples_of(pages[index], stream, options.max_pixels), pages[index])

    if len(pages) == 1 and _planes_in(first) > 1:
        volume = samples_of(first, stream, options.max_pixels)
        planes = np.moveaxis(volume, -1, 0) if first.axes == "SYX" else volume
        return Source.of("TIFF", len(planes), lambda index: frame_from(planes[index], first), _end_of(first))
    if stated > len(pages) and first.nbytes and first.dtype:
        whole = min(stated, (size - first.dataoffsets[0]) // first.nbytes)
        end, breaks_off = first.dataoffsets[0] + whole * first.nbytes, whole < stated
    else:
        stated, ends = 1, [_end_of(page) for page in pages]
        whole = next((index for index, end in enumerate(ends) if end > size), len(pages))
        end, breaks_off = max(*ends, every[-1].offset), breaks_off or whole < len(pages)
    cut = PartialFrameError(f"cut short or damaged: its pages break off after {counted(whole, 'whole frame')}")
    return Source.of("TIFF", max(whole, 1), frame_at, end, cut if breaks_off else None)
