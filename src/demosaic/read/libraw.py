"""Camera raw through rawpy, which only unpacks it."""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

import numpy as np
import rawpy
from numpy.typing import NDArray

from demosaic.core.color import camera_to_srgb, is_usable, usable_gains
from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Camera, Frame, Metadata, Source
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.text import printable
from demosaic.options import Options
from demosaic.read.exif import read_exif
from demosaic.read.kinds import kind_of
from demosaic.read.sensors import DIAGONAL, MONOCHROME, NOT_A_MOSAIC, NOT_SQUARE, unsupported_colours
from demosaic.read.streams import check_pixels, read_at

_UNKNOWN = (
    "not an image of a known kind (camera raw, PNG, TIFF, PGM, NPY, FITS, SER), or its header is damaged. "
    "For a headerless dump, give --size WxH and --pixel-format"
)
_stderr_lock = threading.Lock()


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """LibRaw reports damaged data only on the C standard error, and then returns a picture."""
    found: list[str] = []
    with _stderr_lock, ExitStack() as stack:
        try:
            capture, saved = stack.enter_context(tempfile.TemporaryFile()), os.dup(2)
        except OSError:  # no temporary folder, or no standard error
            yield found
            return
        os.dup2(capture.fileno(), 2)
        try:
            yield found
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            for line in read_at(capture, 0).decode(errors="replace").splitlines():
                if "data corrupted" in line or "end of file" in line:
                    found.append(line.rpartition(": ")[2])
                elif sys.stderr:
                    print(printable(line), file=sys.stderr)


def unpack(stream: BinaryIO, max_pixels: int) -> Any:
    """The arrays of the result keep it alive, so it is never closed by hand."""
    raw = rawpy.RawPy()
    name = getattr(stream, "name", None)
    try:
        with _complaints() as complaints:
            # By name, LibRaw needs no copy of the file; but not every name reaches it intact.
            if isinstance(name, str) and name.isascii() and os.path.isfile(name):
                raw.open_file(name)
            else:
                stream.seek(0)
                raw.open_buffer(stream)
            check_pixels(raw.sizes.raw_height, raw.sizes.raw_width, max_pixels)
            raw.unpack()
    except (rawpy.LibRawError, OSError) as error:
        if kind_of(stream) is None:
            raise InputError(_UNKNOWN) from None
        reason = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error)
        unsupported = isinstance(error, rawpy.LibRawFileUnsupportedError)
        what = (
            "a camera raw that is damaged, or that LibRaw does not support" if unsupported else "cut short or damaged"
        )
        raise InputError(f"{what} (LibRaw: {printable(next(iter(complaints), reason))})") from None
    if complaints:
        raise InputError(f"cut short or damaged (LibRaw: {printable(complaints[0])})")
    return raw


def _site_indices(raw: Any) -> NDArray:
    """LibRaw's colour index over whole periods of every pattern it knows, from the corner of the visible area."""
    if raw.raw_type != rawpy.RawType.Flat:
        raise InputError(NOT_A_MOSAIC)
    if raw.num_colors == 1:
        raise InputError(MONOCHROME)
    letters = raw.color_desc.decode(errors="replace")
    if raw.num_colors != 3 or letters != "RGBG":
        raise InputError(unsupported_colours(letters))
    top, left = raw.sizes.top_margin, raw.sizes.left_margin
    indices = np.array([[raw.raw_color(top + y, left + x) for x in range(48)] for y in range(48)])
    if indices.max() > 3:
        raise InputError(NOT_A_MOSAIC)
    # Fujifilm's SuperCCD lies at 45 degrees, and LibRaw's visible area is then not a part of the raw one.
    if top + raw.sizes.height > raw.sizes.raw_height or left + raw.sizes.width > raw.sizes.raw_width:
        raise InputError(DIAGONAL)
    return indices


def _crop(sizes: Any) -> Region | None:
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    crop = Region(top, left, sizes.crop_height, sizes.crop_width)
    return crop if crop.fits(sizes.height, sizes.width) else None


def _camera(raw: Any) -> Camera:
    own = np.asarray(raw.color_matrix, np.float64)[:, :3]
    from_table = camera_to_srgb(np.asarray(raw.rgb_xyz_matrix, np.float64)[:3])
    # Many sensors clip below their nominal white, at a level that the maker records.
    saturation = min(raw.camera_white_level_per_channel or [0])
    return Camera(
        as_shot=usable_gains(raw.camera_whitebalance),
        daylight=usable_gains(raw.daylight_whitebalance),
        to_srgb=own if from_table is None and is_usable(own) else from_table,
        saturation=saturation if 0.6 * raw.white_level < saturation < raw.white_level else None,
    )


def read(stream: BinaryIO, options: Options) -> Source:
    raw = unpack(stream, options.max_pixels)
    indices = _site_indices(raw)
    pattern = Pattern.from_colours(np.array([0, 1, 2, 1])[indices])
    if abs(raw.sizes.pixel_aspect - 1) > 0.01:
        warn(NOT_SQUARE)
    frame = Frame(
        samples=raw.raw_image_visible,
        pattern=pattern,
        black=np.array(raw.black_level_per_channel, np.float64)[indices[: pattern.period[0], : pattern.period[1]]],
        white=raw.white_level,
        crop=_crop(raw.sizes),
        orientation=Orientation.from_libraw(raw.sizes.flip),
        camera=_camera(raw),
        metadata=Metadata(read_exif(stream)),
    )
    return Source.still("camera raw", frame)
