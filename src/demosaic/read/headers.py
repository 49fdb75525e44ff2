"""Reads the metadata of a file quickly, from its headers."""

import os
from collections.abc import Callable

from demosaic.core.frame import Metadata
from demosaic.core.quiet import decoding_quietly
from demosaic.options import Options
from demosaic.read import read_source
from demosaic.read.kinds import CAMERA_RAW, kind_of_file
from demosaic.read.metadata import read_metadata
from demosaic.read.png import Png
from demosaic.read.streams import open_file


def metadata_in_headers(path: str, options: Options, suffices: Callable[[Metadata], bool]) -> Metadata:
    """Returns the metadata of a file's first frame. It is empty for a pipe, which can be read only once.

    A maker's raw is decoded only if its EXIF does not suffice, since rawpy tells nothing before it has done that.
    """
    kind = kind_of_file(path) or ("SER" if path.lower().endswith(".ser") and os.path.isfile(path) else None)
    if kind not in (CAMERA_RAW, "DNG", "TIFF", "JPEG", "PNG", "FITS", "SER", "XISF", "WebP"):
        return Metadata()
    with open_file(path) as stream:
        if kind == "PNG":
            return Png.of(stream, options.max_pixels).metadata
        if kind == "FITS":
            from demosaic.read.fits.units import open_units

            with decoding_quietly("FITS"):
                return Metadata(fits_header=open_units(stream, options.max_pixels)[0][0][1])
        if kind in (CAMERA_RAW, "DNG", "TIFF", "JPEG"):
            metadata = read_metadata(stream)
            if kind != CAMERA_RAW or suffices(metadata):
                return metadata
        # The readers of SER, XISF and WebP give the metadata only with a frame.
        return next(read_source(stream, path, Options(max_pixels=options.max_pixels)).frames(0)).metadata
