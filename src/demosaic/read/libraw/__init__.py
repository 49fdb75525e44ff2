"""Reads camera makers' raw formats through LibRaw.

LibRaw only unpacks the samples. The corrections that it would make before interpolating are made here, or are recorded
in the frame.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import rawpy
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.options import Options
from demosaic.read.kinds import CAMERA_RAW
from demosaic.read.libraw import canon, fujifilm
from demosaic.read.libraw.color import black_levels, read_camera, white_level
from demosaic.read.libraw.extent import declared_end, is_high_efficiency_nef
from demosaic.read.libraw.internals import Internals
from demosaic.read.libraw.lens import with_lens_corrections
from demosaic.read.libraw.shot import exif_from_libraw
from demosaic.read.libraw.unpacking import Opened, check_whole, open_raw, unpack
from demosaic.read.metadata import read_metadata, with_exif
from demosaic.read.sensors import (
    DIAGONAL,
    MONOCHROME,
    NOT_A_MOSAIC,
    offered_exposures,
    unsupported_colors,
)
from demosaic.read.streams import read_at

# LibRaw numbers the second green 3.
_CHANNEL_OF_INDEX = np.array([0, 1, 2, 1])
_FLIP_OF_DEGREES = {90: 6, 180: 3, 270: 5}


def _site_indices(raw: Any, internals: Internals | None) -> NDArray:
    """Returns LibRaw's colour indices for the top left 48 x 48 visible pixels, which cover whole periods.

    Raises an `InputError` for a sensor that is not an ordinary red, green and blue mosaic.
    """
    if raw.raw_type != rawpy.RawType.Flat:
        raise InputError(NOT_A_MOSAIC)
    if raw.num_colors == 1:
        raise InputError(MONOCHROME)
    letters = raw.color_desc.decode(errors="replace")
    if raw.num_colors != 3 or letters != "RGBG":
        raise InputError(unsupported_colors(letters))
    sizes = raw.sizes
    top, left = sizes.top_margin, sizes.left_margin
    indices = np.array([[raw.raw_color(top + y, left + x) for x in range(48)] for y in range(48)])
    if indices.max() > 3:
        raise InputError(NOT_A_MOSAIC)
    # Fujifilm's SuperCCD is rotated by 45 degrees, and LibRaw's visible area then extends beyond the raw area.
    overhangs = top + sizes.height > sizes.raw_height or left + sizes.width > sizes.raw_width
    if internals.processing.fuji_width if internals else overhangs:
        raise InputError(DIAGONAL)
    return indices


def _makers_crop(sizes: Any, internals: Internals | None, period: tuple[int, int]) -> Region:
    """Returns the camera maker's crop, relative to LibRaw's visible area.

    LibRaw rounds the start of the crop up to a whole period of the pattern, which is undone here.
    """
    starts, lengths = [sizes.crop_top_margin, sizes.crop_left_margin], [sizes.crop_height, sizes.crop_width]
    for axis, stated in enumerate(internals.stated_crop_size if internals else (0, 0)):
        # LibRaw learns Canon's crop size too late for `Internals.opening` to record it, but that size is always even.
        moved = stated - lengths[axis] if 0 <= stated - lengths[axis] < period[axis] else lengths[axis] % 2
        if moved <= starts[axis] and starts[axis] % period[axis] == 0:
            starts[axis], lengths[axis] = starts[axis] - moved, lengths[axis] + moved
    return Region(starts[0] - sizes.top_margin, starts[1] - sizes.left_margin, *lengths)


def _cropped(frame: Frame, raw: Any, crop: Region, may_grow: bool) -> Frame:
    """Returns the frame with the maker's crop set, if that crop fits.

    LibRaw rounds its visible area too, so the crop may begin just outside it. With `may_grow` the frame is extended to
    include those pixels, and otherwise the crop is trimmed.
    """
    assert frame.pattern is not None
    (height, width), sizes = frame.samples.shape, raw.sizes
    above, before = max(-crop.top, 0), max(-crop.left, 0)
    if above >= frame.pattern.period[0] or before >= frame.pattern.period[1]:
        return frame
    if not may_grow:
        crop, above, before = (
            Region(crop.top + above, crop.left + before, crop.height - above, crop.width - before),
            0,
            0,
        )
    grown = Region(sizes.top_margin - above, sizes.left_margin - before, height + above, width + before)
    if not (crop := crop.moved(above, before)).fits(grown.height, grown.width):
        return frame
    black, pattern = np.roll(frame.black, (above, before), (0, 1)), frame.pattern.shifted(-above, -before)
    return replace(frame, samples=raw.raw_image[grown.slices], pattern=pattern, black=black, crop=crop)


def _preview(opened: Opened) -> NDArray | None:
    from demosaic.read.preview import reduced_preview

    with suppress(rawpy.LibRawError, OSError, NotImplementedError):
        return reduced_preview(opened.raw.extract_thumb().data)
    return None


def _underexposure(stream: BinaryIO, metadata: Metadata) -> int:
    """Returns the stops by which a setting that protects highlights has darkened the samples."""
    if read_at(stream, 0, 8) == b"FUJIFILM":
        return fujifilm.underexposure(stream, metadata.private_data)
    return canon.underexposure(metadata.private_data) if metadata.make.startswith("CANON") else 0


def _frame(stream: BinaryIO, options: Options, opened: Opened, exposure: int) -> Frame:
    opened = unpack(stream, options.max_pixels, opened)
    raw, internals = opened.raw, opened.internals
    indices = _site_indices(raw, internals)
    check_whole(stream, raw, exposure)
    pattern, samples = Pattern.from_colors(_CHANNEL_OF_INDEX[indices]), raw.raw_image_visible
    if not internals:
        warn(f"rawpy {rawpy.__version__} is not a known version, so some cameras' black or balance may be wrong")
    # Only LibRaw can apply Phase One's row and column black levels, flat fields and defect lists.
    is_phase_one = internals is not None and internals.decoder.startswith("phase_one_load_raw")
    if internals and is_phase_one and not internals.correct_in_place(samples):
        raise InputError("damaged: LibRaw cannot apply its calibration data")
    if internals and internals.processing.zero_is_bad and not samples.all():
        from demosaic.read.bad_sites import fill_dead_sites

        fill_dead_sites(samples, samples == 0, pattern)
    is_crw = read_at(stream, 6, 8) == b"HEAPCCDR"
    frame = Frame(
        samples=samples,
        pattern=pattern,
        black=black_levels(raw, internals, indices[: pattern.period[0], : pattern.period[1]]),
        white=white_level(raw),
        orientation=Orientation.from_libraw(_FLIP_OF_DEGREES.get(raw.sizes.flip % 360, raw.sizes.flip)),
        metadata=with_exif(read_metadata(stream), exif_from_libraw(raw, internals, is_crw)),
        preview=partial(_preview, opened),
    )
    camera, stops = read_camera(raw, internals, frame), _underexposure(stream, frame.metadata)
    frame = replace(frame, camera=replace(camera, baseline_exposure=stops))
    frame = _cropped(frame, raw, _makers_crop(raw.sizes, internals, pattern.period), may_grow=not is_phase_one)
    return with_lens_corrections(frame, stream, is_wanted=options.lens != "none")


def read(stream: BinaryIO, options: Options) -> Source:
    # LibRaw recognises this compression only for some cameras, and decodes it as noise for the others.
    if is_high_efficiency_nef(stream):
        raise InputError("Nikon's High Efficiency raw is not supported; Adobe DNG Converter can unpack it")
    header = open_raw(stream)
    count = offered_exposures(max(header.internals.identity.raw_count, 1) if header.internals else 1, options)
    end = declared_end(stream, header.raw.sizes.raw_height * header.raw.sizes.raw_width)
    return Source.of(CAMERA_RAW, count, lambda index: _frame(stream, options, open_raw(stream, index), index), end)
