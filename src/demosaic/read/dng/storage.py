"""Describes how a DNG's samples are laid out in strips or tiles, and puts them in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import Directory, Tag
from demosaic.read.streams import DEFLATE_RATIO, check_holds, check_pixels, check_reaches, read_array
from demosaic.read.tiff_layout import pieces_of

UNCOMPRESSED, LZW, JPEG, DEFLATE, VC5 = 1, 5, 7, 8, 9
PACKBITS, OLD_DEFLATE, LOSSY_JPEG, LZMA, ZSTANDARD = 32773, 32946, 34892, 34925, 50000
# DNG and TIFF use different compression codes for JPEG XL.
JPEG_XL = (52546, 50002)
# The largest factor by which each compression can expand its input. LZMA, Zstandard and JPEG XL have no useful bound.
_EXPANSION = {UNCOMPRESSED: 1, LZW: 4096, PACKBITS: 128} | dict.fromkeys((LZMA, ZSTANDARD, *JPEG_XL), 2**20)
_EXPANSION |= dict.fromkeys((JPEG, DEFLATE, OLD_DEFLATE, LOSSY_JPEG), DEFLATE_RATIO)
# For each predictor, the distance in columns to the sample that it predicts from.
INTEGER_PREDICTORS, FLOAT_PREDICTORS = {2: 1, 34892: 2, 34893: 4}, {3: 1, 34894: 2, 34895: 4}
_KINDS_OF_SAMPLE = {1: "u", 2: "i", 3: "f"}
_PLANAR = 2
_ROWS_AT_ONCE = 64
WRONG_SIZE = "damaged: its samples are not of the size that its tags give"


def _dtype(sample_format: int, bits: int) -> np.dtype:
    kind = _KINDS_OF_SAMPLE.get(sample_format)
    if kind == "f" and bits in (16, 24, 32):
        return np.dtype(np.float32)
    if (kind == "u" and 0 < bits <= 32) or (kind == "i" and bits in (8, 16, 32)):
        return np.dtype(f"{kind}{1 if bits <= 8 else 2 if bits <= 16 else 4}")
    raise InputError(f"has samples of {bits} bits in SampleFormat {sample_format}, which are not supported")


def _check_supported(raw: Directory) -> None:
    compression, predictor = raw.integer(Tag.COMPRESSION, UNCOMPRESSED), raw.integer(Tag.PREDICTOR, 1)
    if compression == VC5:
        raise InputError("is compressed with GoPro's VC-5, which is not supported; Adobe DNG Converter can unpack it")
    if compression not in _EXPANSION:
        raise InputError(f"uses TIFF compression {compression}, which is not supported")
    if predictor not in (1, *INTEGER_PREDICTORS, *FLOAT_PREDICTORS):
        raise InputError(f"uses TIFF predictor {predictor}, which is not supported")
    if raw.integer(Tag.FILL_ORDER, 1) == 2:
        raise InputError("stores the bits of each byte in reverse (FillOrder 2), which is not supported")


def exposures_in(raw: Directory) -> int:
    """Returns the number of samples at each site.

    It is 2 for Fujifilm's sensors with a large and a small photodiode.
    """
    if (count := raw.integer(Tag.CHANNELS, 1)) not in (1, 2):
        raise InputError(f"has {count} samples at each site of its mosaic, which is not supported")
    return count


class TileLayout(NamedTuple):
    """The layout of a DNG's samples in pieces, where a piece is a strip or a tile.

    Pieces are stored row by row, and those at the edges may extend past the picture. If the exposures of each site are
    interleaved, `per_site` is their number, and all widths count every exposure.
    """

    raw: Directory
    shape: tuple[int, int]
    piece_shape: tuple[int, int]
    offsets: NDArray
    lengths: NDArray
    bits: int
    dtype: np.dtype
    compression: int
    predictor: int
    # Within a piece, the samples are stored one block of this shape after another.
    block_shape: tuple[int, int]
    per_site: int
    exposure: int

    @classmethod
    def of(cls, raw: Directory, exposure: int, max_pixels: int) -> "TileLayout":
        """Reads the layout, and checks that the file can hold that many samples before any memory is allocated."""
        height, width, bits = raw.integer(Tag.HEIGHT), raw.integer(Tag.WIDTH), raw.integer(Tag.BITS, 16)
        check_pixels(height, width, max_pixels)
        _check_supported(raw)
        dtype, compression = _dtype(raw.integer(Tag.SAMPLE_FORMAT, 1), bits), raw.integer(Tag.COMPRESSION, UNCOMPRESSED)
        offsets, lengths = pieces_of(raw)
        if not len(offsets):
            raise InputError("damaged: it does not say where its samples are stored")
        if Tag.TILE_OFFSETS in raw:
            down, across = raw.integer(Tag.TILE_HEIGHT), raw.integer(Tag.TILE_WIDTH)
            check_pixels(down, across, max(4 * height * width, 2**24))
        else:
            down, across = min(raw.integer(Tag.ROWS_PER_STRIP) or height, height), width
            down = height if len(offsets) == 1 or down < 0 else down
        is_planar = raw.integer(Tag.PLANAR_CONFIGURATION, 1) == _PLANAR
        per_site = 1 if is_planar else exposures_in(raw)
        width, across = width * per_site, across * per_site
        if compression == UNCOMPRESSED:
            check_holds(height * width * bits // 8, raw.file.size - int(offsets.min()))
        else:
            check_reaches(raw.file.stream, int((offsets + lengths).max()))
            check_holds(height * width * bits // 8, min(int(lengths.sum()), raw.file.size), _EXPANSION[compression])
        needed = -(-height // down) * -(-width // across)
        first = needed * exposure if is_planar else 0
        if len(offsets) < first + needed:
            raise InputError("damaged: it has fewer strips or tiles than its size needs")
        block_down, block_across = map(int, raw.exactly(Tag.SUB_TILE_BLOCK_SIZE, (1, 1)))
        if min(block_down, block_across) < 1 or down % block_down or across % (block_across * per_site):
            raise InputError("damaged: its SubTileBlockSize does not divide its tiles")
        predictor = raw.integer(Tag.PREDICTOR, 1) if compression != UNCOMPRESSED else 1
        shapes, places = ((height, width), (down, across)), (offsets[first:][:needed], lengths[first:][:needed])
        block_shape = block_down, block_across * per_site
        return cls(raw, *shapes, *places, bits, dtype, compression, predictor, block_shape, per_site, exposure)

    @property
    def row_bytes(self) -> int:
        """The number of bytes in one uncompressed row of a strip or tile."""
        return -(-self.piece_shape[1] * self.bits // 8)

    @property
    def is_one_array(self) -> bool:
        """Whether the samples are stored as one contiguous, uncompressed array."""
        return (
            self.compression == UNCOMPRESSED
            and self.bits == 8 * self.dtype.itemsize
            and self.block_shape == (1, self.per_site)
            and self.piece_shape[1] == self.shape[1]
            and bool((np.diff(self.offsets) == self.piece_shape[0] * self.row_bytes).all())
        )

    def as_one_array(self) -> NDArray:
        """Reads the samples directly. It is valid only if `is_one_array`."""
        file = self.raw.file
        return read_array(file.stream, int(self.offsets[0]), self.shape, self.dtype.newbyteorder(file.order))  # type: ignore[arg-type]

    def deinterleaved(self, samples: NDArray) -> NDArray:
        """Returns the mosaic of the chosen exposure, with any RowInterleaveFactor or ColumnInterleaveFactor undone.

        An interleaved picture stores every nth row or column together, as one block.
        """
        if self.per_site > 1:
            samples = samples[:, self.exposure :: self.per_site].copy()
        for axis, tag in enumerate((Tag.ROW_INTERLEAVE, Tag.COLUMN_INTERLEAVE)):
            if (factor := min(self.raw.integer(tag, 1), samples.shape[axis])) > 1:
                stored_order = np.argsort(np.arange(samples.shape[axis]) % factor, kind="stable")
                samples = samples.take(np.argsort(stored_order), axis)
        return samples


def linearise(samples: NDArray, raw: Directory) -> NDArray:
    """Applies the file's linearization table, if it has one. 16-bit samples are changed in place."""
    table = raw.numbers(Tag.LINEARIZATION).clip(0, 2**16 - 1).astype(np.uint16)
    if not len(table) or samples.dtype.kind != "u":
        return samples
    linear = samples if samples.dtype == np.uint16 else np.empty(samples.shape, np.uint16)
    for top in range(0, len(samples), _ROWS_AT_ONCE):
        linear[top : top + _ROWS_AT_ONCE] = table.take(samples[top : top + _ROWS_AT_ONCE], mode="clip")
    return linear
