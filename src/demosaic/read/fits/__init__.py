"""Reads FITS through astropy. BAYERPAT is taken to describe the upright picture, as in Siril and PixInsight."""

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError, warn
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.geometry import Orientation
from demosaic.core.pattern import Pattern
from demosaic.core.quiet import decoding_quietly
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.evidence import SURELY_A_MOSAIC, SURELY_A_PICTURE, neighbour_ratio
from demosaic.read.fits.units import open_units, promised_bytes, whole_frames_in
from demosaic.read.streams import PartialFrameError, check_holds

# Capture programs spell the pattern's offsets in several ways.
_OFFSET_KEYWORDS = (("YBAYROFF", "BAYOFFY", "YBAYOFF"), ("XBAYROFF", "BAYOFFX", "XBAYOFF"))


def named_pattern(header: Any) -> Pattern | None:
    """Returns the pattern that a header names, before its offsets are applied, or None."""
    try:
        return Pattern.parse(str(header.get("BAYERPAT") or header.get("COLORTYP")))
    except UsageError:  # The keyword is absent, or holds a word such as NONE or INVALID.
        return None


def pattern_offsets(header: Any) -> list[int]:
    """Returns the row and the column of the named pattern at which the picture starts."""
    return [int(float(next((header[key] for key in keys if key in header), 0) or 0)) for keys in _OFFSET_KEYWORDS]


def _pattern(header: Any) -> Pattern | None:
    named = named_pattern(header)
    return named and named.shifted(*pattern_offsets(header))


def _in_usual_type(samples: NDArray) -> NDArray:
    samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    # Cameras that leave out BZERO still mean unsigned counts.
    return samples.view(np.uint16) if samples.dtype == np.int16 and samples.min() >= 0 else samples


def _plane(unit: Any, index: int) -> NDArray:
    with decoding_quietly("FITS"):
        place = tuple(map(int, np.unravel_index(index, unit.shape[:-2]))) if len(unit.shape) > 2 else slice(None)
        return np.asarray(unit.section[place]).reshape(unit.shape[-2:])


def _is_one_color_picture(unit: Any, header: Any, options: Options) -> bool:
    """Returns whether an HDU's three planes are red, green and blue, rather than three mosaics.

    BAYERPAT alone does not settle it, since stacking programs leave that keyword in their colour outputs.
    """
    if math.prod(unit.shape[:-2]) != 3:
        return False
    with decoding_quietly("FITS"):
        if _pattern(header) is None or "RGB" in str(header.get("CTYPE3", "")).upper():
            return True
    if options.frame_range:
        return False
    ratio = neighbour_ratio(_plane(unit, 1))
    if ratio < SURELY_A_PICTURE:
        raise InputError(
            "its three planes are a full-colour picture, not a mosaic, although BAYERPAT is still in its header; "
            "if they are three mosaics, give --frames 1-3"
        )
    if ratio < SURELY_A_MOSAIC:
        warn("its three planes are taken for three mosaics, as BAYERPAT says, but may be a colour picture")
    return False


def frame_with_header(planes: list[NDArray], header: Any) -> Frame:
    with decoding_quietly("FITS"):
        pattern = _pattern(header)
        orientation = Orientation(reverse_rows=str(header.get("ROWORDER", "")).strip().upper() == "BOTTOM-UP")
    frame = frame_of(_in_usual_type(planes[0] if len(planes) == 1 else np.dstack(planes)))
    stored = pattern.as_stored(frame.area, orientation) if pattern else frame.pattern
    return replace(frame, pattern=stored, orientation=orientation, metadata=Metadata(fits_header=header))


def read(stream: BinaryIO, options: Options) -> Source:
    with decoding_quietly("FITS"):
        units, size, end = open_units(stream, options.max_pixels)
        held = [whole_frames_in(unit, size) for unit, _ in units]
        is_cut = held[-1] < math.prod(units[-1][0].shape[:-2])
        if is_cut and (not sum(held) or math.prod(units[-1][0].shape[:-2]) == 3):
            check_holds(promised_bytes(units[-1][0]), size - units[-1][0].fileinfo()["datLoc"])
    in_color = [_is_one_color_picture(unit, header, options) for unit, header in units]
    starts = [0, *accumulate(1 if color else count for color, count in zip(in_color, held, strict=True))]

    def frame_at(index: int) -> Frame:
        which = bisect_right(starts, index) - 1
        unit, header = units[which]
        planes = range(3) if in_color[which] else [index - starts[which]]
        return frame_with_header([_plane(unit, each) for each in planes], header)

    cut = PartialFrameError(f"cut short: it ends after {counted(starts[-1], 'whole frame')}") if is_cut else None
    return Source.of("FITS", starts[-1], frame_at, end, cut)
