"""DNG. The tags are read here, since LibRaw passes on only some of them."""

from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, decoding, warn
from demosaic.core.frame import Frame, Metadata, Source
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import LONGEST_PERIOD, Pattern
from demosaic.core.tiff_tags import CFA, LINEAR_RAW, Directory, Tag, TiffFile
from demosaic.options import Options
from demosaic.read.dng_colour import read_camera
from demosaic.read.exif import read_exif
from demosaic.read.opcodes import read_gain_maps
from demosaic.read.sensors import DIAGONAL, MONOCHROME, NOT_A_MOSAIC, NOT_SQUARE, unsupported_colours
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, check_reaches, read_array, size_of

_UNCOMPRESSED, _JPEG, _FLOAT = 1, 7, 3
_FILTER_COLOURS = dict(enumerate("RGBCMYW"))


def _raw_directory(file: TiffFile) -> Directory:
    for directory in file.directories():
        if directory.integer(Tag.SUBFILE_TYPE) == 0:
            if directory.integer(Tag.PHOTOMETRIC) == CFA:
                return directory
            if directory.integer(Tag.PHOTOMETRIC) == LINEAR_RAW:
                raise InputError(MONOCHROME if directory.integer(Tag.CHANNELS, 1) == 1 else NOT_A_MOSAIC)
    raise InputError("holds no mosaic: this DNG has only full-colour pictures, or is damaged")


def _period(raw: Directory, tag: int, default: tuple[int, int]) -> tuple[int, int]:
    down, across = map(int, raw.exactly(tag, default))
    if not (0 < down <= LONGEST_PERIOD and 0 < across <= LONGEST_PERIOD):
        raise InputError(f"has a pattern that repeats every {across} x {down} pixels, which is not supported")
    return down, across


def _pattern(raw: Directory) -> Pattern:
    if raw.integer(Tag.CFA_LAYOUT, 1) != 1:
        raise InputError(DIAGONAL)
    if Tag.CFA_PATTERN not in raw:
        raise InputError("damaged: it has no CFAPattern tag")
    colours = raw.exactly(Tag.CFA_PATTERN, np.zeros(_period(raw, Tag.CFA_PERIOD, (2, 2)))).astype(int)
    planes = raw.numbers(Tag.CFA_COLOURS)[:8].astype(int).tolist() or [0, 1, 2]
    for used in (list(dict.fromkeys(colours.ravel().tolist())), planes):
        if sorted(used) != [0, 1, 2]:
            raise InputError(unsupported_colours("".join(_FILTER_COLOURS.get(colour, "?") for colour in used)))
    return Pattern.from_colours(colours)


def _deinterleaved(samples: NDArray, raw: Directory) -> NDArray:
    """An interleaved picture stores every nth row, or column, as one block."""
    for axis, tag in enumerate((Tag.ROW_INTERLEAVE, Tag.COLUMN_INTERLEAVE)):
        if (factor := min(raw.integer(tag, 1), samples.shape[axis])) > 1:
            stored_order = np.argsort(np.arange(samples.shape[axis]) % factor, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    return samples


def _linearised(samples: NDArray, raw: Directory) -> NDArray:
    table = raw.numbers(Tag.LINEARIZATION).clip(0, 2**16 - 1).astype(np.uint16)
    if not len(table) or samples.dtype.kind != "u":
        return samples
    return np.concatenate([table.take(rows, mode="clip") for rows in np.array_split(samples, 64)])


def _samples(stream: BinaryIO, raw: Directory, max_pixels: int) -> NDArray:
    height, width, bits = raw.integer(Tag.HEIGHT), raw.integer(Tag.WIDTH), raw.integer(Tag.BITS, 16)
    check_pixels(height, width, max_pixels)
    tags = (Tag.TILE_OFFSETS, Tag.TILE_BYTES) if Tag.TILE_OFFSETS in raw else (Tag.STRIP_OFFSETS, Tag.STRIP_BYTES)
    offsets, lengths = map(raw.numbers, tags)
    if not 0 < len(offsets) == len(lengths) or not 0 < bits <= 32 or raw.integer(Tag.CHANNELS, 1) != 1:
        raise InputError("damaged: it does not say where or how its samples are stored")
    compression, integers = raw.integer(Tag.COMPRESSION, _UNCOMPRESSED), raw.integer(Tag.SAMPLE_FORMAT, 1) == 1
    if compression == _UNCOMPRESSED:
        check_holds(height * width * bits // 8, size_of(stream) - int(offsets.min()))
        in_one_piece = Tag.TILE_OFFSETS not in raw and np.array_equal(offsets[1:], (offsets + lengths)[:-1])
        if in_one_piece and integers and bits in (8, 16) and offsets[0] >= 0:
            samples = read_array(stream, int(offsets[0]), (height, width), f"{raw.file.order}u{bits // 8}")
            return _linearised(_deinterleaved(samples, raw), raw)
    check_reaches(stream, int((offsets + lengths).max()))
    interleaved = max(raw.integer(Tag.ROW_INTERLEAVE), raw.integer(Tag.COLUMN_INTERLEAVE)) > 1
    if compression == _JPEG and not interleaved:
        check_holds(height * width, int(lengths.sum()), DEFLATE_RATIO)
        unpacked = import_module("demosaic.read.libraw").unpack(stream, max_pixels).raw_image
        if unpacked.ndim != 2 or unpacked.shape[0] < height or unpacked.shape[1] < width:
            raise InputError("damaged: its samples are not of the size that its tags give")
        return unpacked[:height, :width]
    tiff = import_module("demosaic.read.tiff")
    with decoding("DNG"):
        file = tiff.open_tiff(stream)
        file.filehandle.seek(raw.offset)
        samples = tiff.samples_of(tiff.tifffile.TiffPage(file, index=0), stream, max_pixels)
    if samples.shape != (height, width) or samples.dtype.kind not in "uif":
        raise InputError("damaged: its samples are not of the size that its tags give")
    return _linearised(_deinterleaved(samples, raw), raw)


def _active_area(raw: Directory, height: int, width: int) -> Region:
    top, left, bottom, right = map(int, raw.exactly(Tag.ACTIVE_AREA, (0, 0, height, width)))
    area = Region(top, left, min(bottom, height) - top, min(right, width) - left)
    if not area.fits(height, width):
        raise InputError("damaged: its active area lies outside the picture")
    return area


def _crop(raw: Directory, active: Region) -> Region | None:
    left, top = map(round, raw.exactly(Tag.CROP_ORIGIN, (0, 0)))
    width, height = map(round, raw.exactly(Tag.CROP_SIZE, (active.width, active.height)))
    crop = Region(top, left, min(height, active.height - top), min(width, active.width - left))
    return crop if crop.fits(active.height, active.width) else None


def _black(raw: Directory) -> NDArray:
    levels = raw.numbers(Tag.BLACK)
    if len(set(levels)) <= 1:
        return np.full((1, 1), next(iter(levels), 0.0))
    return raw.exactly(Tag.BLACK, np.zeros(_period(raw, Tag.BLACK_PERIOD, (2, 2))))


def _black_lines(raw: Directory, active: Region) -> tuple[NDArray, NDArray] | None:
    by_row, by_column = (
        raw.exactly(Tag.BLACK_BY_ROW, np.zeros(active.height)),
        raw.exactly(Tag.BLACK_BY_COLUMN, np.zeros(active.width)),
    )
    return (by_row, by_column) if by_row.any() or by_column.any() else None


def read(stream: BinaryIO, options: Options) -> Source:
    file = TiffFile(stream)
    raw = _raw_directory(file)
    pattern = _pattern(raw)
    samples = _samples(stream, raw, options.max_pixels)
    active = _active_area(raw, *samples.shape)
    across, down = raw.exactly(Tag.DEFAULT_SCALE, (1, 1))
    if abs(across - down) > 0.01 * abs(down):
        warn(NOT_SQUARE)
    nominal_white = 1.0 if raw.integer(Tag.SAMPLE_FORMAT) == _FLOAT else 2.0 ** raw.integer(Tag.BITS, 16) - 1
    if Tag.LINEARIZATION in raw:
        nominal_white = float(raw.numbers(Tag.LINEARIZATION).max(initial=1))
    frame = Frame(
        samples=samples[active.slices],
        pattern=pattern,
        black=_black(raw),
        white=float(next(iter(raw.numbers(Tag.WHITE)), 0)) or nominal_white,
        crop=_crop(raw, active),
        orientation=Orientation.from_exif(file.first.integer(Tag.ORIENTATION, 1)),
        camera=replace(
            read_camera(file.first),
            black_lines=_black_lines(raw, active),
            gain_maps=read_gain_maps(raw, active),
        ),
        metadata=Metadata(read_exif(stream)),
    )
    return Source.still("DNG", frame)
