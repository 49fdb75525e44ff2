"""FITS, through astropy. BAYERPAT describes the upright picture, as Siril and PixInsight read it."""

import gzip
import io
import math
import warnings
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError, decoding
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.geometry import Orientation
from demosaic.core.pattern import Pattern
from demosaic.options import Options
from demosaic.read.channels import frame_of
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, read_at, size_of

_TILE_COMPRESSION_RATIO = 2**16


def _pattern(header: Any) -> Pattern | None:
    try:
        pattern = Pattern.parse(str(header.get("BAYERPAT") or header.get("COLORTYP")))
    except UsageError:  # absent, or a word such as NONE or INVALID
        return None
    return pattern.shifted(*(int(float(header.get(key) or 0)) for key in ("YBAYROFF", "XBAYROFF")))


def _in_usual_type(samples: NDArray) -> NDArray:
    samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    # Cameras that leave out BZERO still mean unsigned counts.
    return samples.view(np.uint16) if samples.dtype == np.int16 and samples.min() >= 0 else samples


def _first_picture(stream: BinaryIO, max_pixels: int) -> tuple[Any, Any]:
    """The first unit that holds a picture, and its header together with the primary one."""
    held, zipped = size_of(stream), read_at(stream, 0, 2) == b"\x1f\x8b"
    stream.seek(0)
    units = fits.open(gzip.GzipFile(fileobj=stream) if zipped else _Unnamed(stream), memmap=False)
    unit = next((unit for unit in units if unit.is_image and len(unit.shape) >= 2), None)
    if unit is None:
        raise InputError("holds no two-dimensional picture")
    check_pixels(unit.shape[-2], unit.shape[-1], max_pixels)
    promised = math.prod(unit.shape) * abs(unit.header["BITPIX"]) // 8
    if zipped or isinstance(unit, fits.CompImageHDU):
        check_holds(
            promised, held, DEFLATE_RATIO if not isinstance(unit, fits.CompImageHDU) else _TILE_COMPRESSION_RATIO
        )
    else:
        check_holds(promised, held - unit.fileinfo()["datLoc"])
    header = unit.header.copy()
    if unit is not units[0]:
        header.extend(units[0].header, unique=True)
    return unit, header


class _Unnamed(io.BufferedIOBase):
    """Hides a file's name and number from astropy, which would otherwise guess from the one and reopen the other."""

    def __init__(self, stream: BinaryIO) -> None:
        self.read, self.seek, self.tell = stream.read, stream.seek, stream.tell  # type: ignore[assignment, method-assign]


def read(stream: BinaryIO, options: Options) -> Source:
    with decoding("FITS"), warnings.catch_warnings(action="ignore"):
        unit, header = _first_picture(stream, options.max_pixels)
        pattern = _pattern(header)
        orientation = Orientation(reverse_rows=str(header.get("ROWORDER", "")).strip().upper() == "BOTTOM-UP")
    stack = unit.shape[:-2]
    in_colour = math.prod(stack) == 3 and pattern is None

    def frame_at(index: int) -> Frame:
        with decoding("FITS"), warnings.catch_warnings(action="ignore"):
            whole = in_colour or math.prod(stack) == 1
            planes = unit.data if whole else unit.section[tuple(map(int, np.unravel_index(index, stack)))]
            samples = _in_usual_type(np.asarray(planes)).reshape(-1, *unit.shape[-2:])
        frame = frame_of(np.moveaxis(samples, 0, -1))
        stored = pattern.as_stored(frame.area, orientation) if pattern else frame.pattern
        return replace(frame, pattern=stored, orientation=orientation, metadata=Metadata(fits_header=header))

    if math.prod(stack) < 1:
        raise InputError("holds no two-dimensional picture")
    return Source.of("FITS", 1 if in_colour else math.prod(stack), frame_at)
