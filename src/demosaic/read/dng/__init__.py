"""Reads DNG by its specification. LibRaw passes on only some of the tags, and misreads some sample layouts."""

from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame, Source
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import LONGEST_PERIOD, Pattern
from demosaic.core.tiff_tags import CFA, LINEAR_RAW, Directory, Tag, TiffFile
from demosaic.options import Options
from demosaic.read.dng.color import read_camera
from demosaic.read.dng.opcodes import read_opcodes
from demosaic.read.dng.preview import read_preview
from demosaic.read.dng.storage import WRONG_SIZE, TileLayout, exposures_in, linearise
from demosaic.read.metadata import read_metadata
from demosaic.read.sensors import (
    DIAGONAL,
    MONOCHROME,
    NOT_A_MOSAIC,
    offered_exposures,
    unsupported_colors,
)
from demosaic.read.tiff_layout import end_of_pictures

_NEWEST_VERSION = [1, 7]
_MOST_STRETCH = 10
_FILTER_COLORS = dict(enumerate("RGBCMYW"))


def _check_version(main: Directory) -> None:
    needed = main.numbers(Tag.DNG_BACKWARD_VERSION)[:2].astype(int).tolist()
    if needed > _NEWEST_VERSION:
        raise InputError(f"needs a reader of DNG {'.'.join(map(str, needed))}; versions after 1.7 are not supported")


def _raw_directories(file: TiffFile) -> list[Directory]:
    found, cause = [], "holds no mosaic: this DNG has only full-colour pictures, or is damaged"
    try:
        for directory in file.directories():
            if directory.integer(Tag.SUBFILE_TYPE) == 0:
                if directory.integer(Tag.PHOTOMETRIC) == CFA:
                    found.append(directory)
                elif directory.integer(Tag.PHOTOMETRIC) == LINEAR_RAW:
                    cause = MONOCHROME if directory.integer(Tag.CHANNELS, 1) == 1 else NOT_A_MOSAIC
    except InputError as error:  # Damage to a preview that comes after the mosaic does no harm.
        cause = error.cause
    if not found:
        raise InputError(cause)
    return found


def _period(raw: Directory, tag: int) -> tuple[int, int]:
    down, across = map(int, raw.exactly(tag, (2, 2)))
    if not (0 < down <= LONGEST_PERIOD and 0 < across <= LONGEST_PERIOD):
        raise InputError(f"has a pattern that repeats every {across} x {down} pixels, which is not supported")
    return down, across


def _check_colors(colors: list[int]) -> None:
    if sorted(colors) != [0, 1, 2]:
        raise InputError(unsupported_colors("".join(_FILTER_COLORS.get(color, "?") for color in colors)))


def _pattern(raw: Directory) -> Pattern:
    if raw.integer(Tag.CFA_LAYOUT, 1) != 1:
        raise InputError(DIAGONAL)
    if Tag.CFA_PATTERN not in raw:
        raise InputError("damaged: it has no CFAPattern tag")
    colors = raw.exactly(Tag.CFA_PATTERN, np.zeros(_period(raw, Tag.CFA_PERIOD))).clip(-1, 255).astype(int)
    _check_colors(list(dict.fromkeys(colors.ravel().tolist())))
    return Pattern.from_colors(colors)


def _planes(raw: Directory) -> list[int]:
    """Returns the indices of red, green and blue in every tag and opcode that has a value for each colour."""
    colors = raw.numbers(Tag.CFA_COLORS)[:8].clip(-1, 255).astype(int).tolist() or [0, 1, 2]
    _check_colors(colors)
    return [colors.index(channel) for channel in range(3)]


def _active_area(raw: Directory, height: int, width: int) -> Region:
    top, left, bottom, right = map(int, raw.exactly(Tag.ACTIVE_AREA, (0, 0, height, width)))
    area = Region(top, left, min(bottom, height) - top, min(right, width) - left)
    if not area.fits(height, width):
        raise InputError("damaged: its active area lies outside the picture")
    return area


def _crop(raw: Directory, height: int, width: int) -> Region | None:
    left, top = map(round, raw.exactly(Tag.CROP_ORIGIN, (0, 0)))
    across, down = map(round, raw.exactly(Tag.CROP_SIZE, (width, height)))
    crop = Region(top, left, min(down, height - top), min(across, width - left))
    return crop if crop.fits(height, width) else None


def _of_exposure(raw: Directory, tag: int, exposure: int) -> NDArray:
    """Returns a level tag's values for one exposure. A single value applies to all exposures."""
    levels = raw.numbers(tag)
    return levels[exposure :: exposures_in(raw)] if len(levels) > 1 else levels


def _pixel_aspect(raw: Directory) -> float:
    """Returns a pixel's width divided by its height. A DefaultScale of zero is ignored, as in Adobe's reader."""
    across, down = raw.exactly(Tag.DEFAULT_SCALE, (1, 1)).tolist()
    if min(across, down) <= 0:
        return 1.0
    if not 1 / _MOST_STRETCH <= across / down <= _MOST_STRETCH:
        raise InputError(f"damaged: its DefaultScale makes each pixel {across / down:.3g} times as wide as high")
    return across / down


def _black(raw: Directory, active: Region, exposure: int) -> tuple[NDArray, tuple[NDArray, NDArray] | None]:
    """Returns the repeating black level, and the offsets that each row and each column add to it, if there are any.

    DNG scales from the highest black level to white, so the largest offsets are moved into the repeating part.
    """
    levels = _of_exposure(raw, Tag.BLACK, exposure)
    if len(set(levels)) <= 1:
        black = np.full((1, 1), next(iter(levels), 0.0))
    else:
        black = raw.exactly(Tag.BLACK, np.zeros((*_period(raw, Tag.BLACK_PERIOD), exposures_in(raw))))[..., exposure]
    by_row = raw.exactly(Tag.BLACK_BY_ROW, np.zeros(active.height))
    by_column = raw.exactly(Tag.BLACK_BY_COLUMN, np.zeros(active.width))
    lines = by_row - by_row.max(), by_column - by_column.max()
    return black + by_row.max() + by_column.max(), lines if lines[0].any() or lines[1].any() else None


def _white(raw: Directory, storage: TileLayout) -> float:
    if stated := float(next(iter(_of_exposure(raw, Tag.WHITE, storage.exposure)), 0)):
        return stated
    if storage.dtype.kind == "f":
        return 1.0
    return float(raw.numbers(Tag.LINEARIZATION).max(initial=1)) if Tag.LINEARIZATION in raw else 2.0**storage.bits - 1


def _samples(storage: TileLayout, options: Options) -> tuple[NDArray, bool]:
    """Returns the H x W samples, and whether the file's linearization table has already been applied to them."""
    if storage.is_one_array:
        return storage.deinterleaved(storage.as_one_array()), False
    from demosaic.read.dng import pieces

    if not pieces.needs_libraw(storage):
        return storage.deinterleaved(pieces.decode_all(storage, options.threads)), False
    from demosaic.read.libraw.unpacking import unpack

    unpacked, (height, width) = unpack(storage.raw.file.stream, options.max_pixels).raw.raw_image, storage.shape
    if unpacked.ndim != 2 or unpacked.shape[0] < height or unpacked.shape[1] < width:
        raise InputError(WRONG_SIZE)
    return storage.deinterleaved(unpacked[:height, :width]), True


def _frame(raw: Directory, exposure: int, options: Options) -> Frame:
    main, pattern, planes = raw.file.first, _pattern(raw), _planes(raw)
    storage = TileLayout.of(raw, exposure, options.max_pixels)
    before_linear, later, omitted = read_opcodes(raw, corrects_lens=options.lens != "none")
    samples, is_linear = _samples(storage, options)
    if before_linear or later:
        from demosaic.read.dng import corrections
    if before_linear:
        corner = raw.exactly(Tag.ACTIVE_AREA, np.zeros(4))[:2]
        stored = Frame(samples, pattern.shifted(-int(corner[0]), -int(corner[1])))
        samples = corrections.corrected(stored, before_linear, (0, 1, 2)).samples
    active = _active_area(raw, *samples.shape)
    black, black_lines = _black(raw, active, exposure)
    camera = replace(read_camera(main, raw, planes), omits_lens_corrections=bool(omitted))
    frame = Frame(
        samples=samples[active.slices] if is_linear else linearise(samples[active.slices], raw),
        pattern=pattern,
        black=black,
        white=_white(raw, storage),
        orientation=Orientation.from_exif(main.integer(Tag.ORIENTATION, 1)),
        camera=replace(camera, black_lines=black_lines, pixel_aspect=_pixel_aspect(raw)),
        metadata=read_metadata(raw.file.stream),
        preview=partial(read_preview, raw.file),
    )
    if later:
        frame = corrections.with_later_opcodes(frame, later, planes)
    return replace(frame, crop=_crop(raw, *frame.samples.shape))


def read(stream: BinaryIO, options: Options) -> Source:
    file = TiffFile(stream)
    _check_version(file.first)
    exposures = [(raw, index) for raw in _raw_directories(file) for index in range(exposures_in(raw))]
    count = offered_exposures(len(exposures), options)
    return Source.of("DNG", count, lambda index: _frame(*exposures[index], options), end_of_pictures(file))
