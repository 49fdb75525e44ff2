"""Encodes the pixels of one TIFF directory, uncompressed or compressed, with the tags that describe their storage."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.tiff_tags import LONG, LONG8, SHORT, Field, Tag
from demosaic.engine.picture import Picture
from demosaic.engine.tiles import ordered_map

UNCOMPRESSED, JPEG, DEFLATE = 1, 7, 8
_DIFFERENCES, _FLOAT_DIFFERENCES, _INTERLEAVED = 2, 3, 1
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}
_STRIP_BYTES = 2**20
_TILE_SIDE, _TILE_MULTIPLE = 256, 16


@dataclass(frozen=True)
class Pixels:
    """The encoded pixels of one directory. `data` holds the strips or tiles with no gaps, and `lengths` their sizes."""

    storage_fields: Mapping[int, Field]
    lengths: Sequence[int]
    data: Iterable[bytes | memoryview]

    @property
    def nbytes(self) -> int:
        return sum(self.lengths)

    def fields(self, offset: int, big: bool = False) -> dict[int, Field]:
        """Returns the storage tags, for data that begins at `offset` in the file."""
        tiled = Tag.TILE_WIDTH in self.storage_fields
        offsets, lengths = (Tag.TILE_OFFSETS, Tag.TILE_BYTES) if tiled else (Tag.STRIP_OFFSETS, Tag.STRIP_BYTES)
        return {
            **self.storage_fields,
            offsets: Field.of(LONG8 if big else LONG, np.cumsum([offset, *self.lengths[:-1]])),
            lengths: Field.of(LONG, self.lengths),
        }


def sample_fields(shape: tuple[int, ...], dtype: np.dtype, compression: int) -> dict[int, Field]:
    """Returns the tags that describe samples of this height, width and number of channels."""
    height, width, channels = shape
    return {
        Tag.WIDTH: Field.of(LONG, width),
        Tag.HEIGHT: Field.of(LONG, height),
        Tag.CHANNELS: Field.of(SHORT, channels),
        Tag.BITS: Field.of(SHORT, [8 * dtype.itemsize] * channels),
        Tag.SAMPLE_FORMAT: Field.of(SHORT, [_SAMPLE_FORMATS[dtype.kind]] * channels),
        Tag.PLANAR_CONFIGURATION: Field.of(SHORT, _INTERLEAVED),
        Tag.COMPRESSION: Field.of(SHORT, compression),
    }


def _rows_per_strip(picture: Picture) -> int:
    return min(max(_STRIP_BYTES * picture.shape[0] // picture.nbytes, 1), picture.shape[0])


def plain(picture: Picture) -> Pixels:
    """Returns uncompressed strips. Their lengths are known in advance, so each is rendered only when it is written."""
    rows, stored = _rows_per_strip(picture), picture.dtype.newbyteorder("<")
    starts = np.arange(0, picture.nbytes, rows * picture.nbytes // picture.shape[0])
    return Pixels(
        sample_fields(picture.shape, picture.dtype, UNCOMPRESSED) | {Tag.ROWS_PER_STRIP: Field.of(LONG, rows)},
        np.diff(starts, append=picture.nbytes).tolist(),
        picture.strips(lambda strip: strip.astype(stored, copy=False).data),
    )


def _bands(picture: Picture, height: int) -> Iterator[NDArray]:
    """Yields the picture in bands of equal height, which TIFF requires and the engine's strips do not have."""
    left_over = np.empty((0, *picture.shape[1:]), picture.dtype)
    for strip in picture.strips(lambda strip: strip):
        if len(left_over):
            missing = height - len(left_over)
            left_over, strip = np.concatenate([left_over, strip[:missing]]), strip[missing:]
            if len(left_over) < height:
                continue
            yield left_over
        whole = len(strip) - len(strip) % height
        yield from (strip[first : first + height] for first in range(0, whole, height))
        left_over = strip[whole:]
    if len(left_over):
        yield left_over


def _deflated(block: NDArray) -> bytes:
    """Deflates a block of rows x columns x channels, after applying TIFF's horizontal predictor."""
    from demosaic.write.zlib_stream import zlib_stream

    rows, _, channels = block.shape
    if block.dtype.kind == "f":
        # The floating-point predictor regroups a row as its highest bytes, then the next highest, and so on.
        as_bytes = block.astype(block.dtype.newbyteorder(">")).view(np.uint8).reshape(rows, -1, block.itemsize)
        block = np.ascontiguousarray(as_bytes.swapaxes(1, 2)).reshape(rows, -1, channels)
    differences = np.empty(block.shape, block.dtype.newbyteorder("<"))
    differences[:, 0] = block[:, 0]
    np.subtract(block[:, 1:], block[:, :-1], out=differences[:, 1:])
    return zlib_stream(differences.reshape(rows, -1).view(np.uint8))


def _deflate_fields(picture: Picture) -> dict[int, Field]:
    predictor = _FLOAT_DIFFERENCES if picture.dtype.kind == "f" else _DIFFERENCES
    return sample_fields(picture.shape, picture.dtype, DEFLATE) | {Tag.PREDICTOR: Field.of(SHORT, predictor)}


def deflated_strips(picture: Picture) -> Pixels:
    """Returns compressed strips. They are all held in memory, since their lengths come before them in the file."""
    rows = _rows_per_strip(picture)
    strips = list(ordered_map(_deflated, _bands(picture, rows), picture.threads))
    return Pixels(_deflate_fields(picture) | {Tag.ROWS_PER_STRIP: Field.of(LONG, rows)}, [*map(len, strips)], strips)


def _lossless_jpeg(tile: NDArray) -> bytes:
    from imagecodecs import jpeg_encode

    # Each sample is predicted from its left neighbour. A mosaic is stored as two components, so that this neighbour has
    # the same colour.
    samples = tile.reshape(len(tile), -1, max(tile.shape[2], 2))
    return bytes(jpeg_encode(samples, lossless=True, predictor=1, bitspersample=16))


def _tiles(picture: Picture, fields: dict[int, Field], encode: Callable[[NDArray], bytes]) -> Pixels:
    # LibRaw scrambles a tile that is wider than the picture, or exactly half as wide.
    height, width = (min(_TILE_SIDE, _TILE_MULTIPLE * max(side // _TILE_MULTIPLE, 1)) for side in picture.shape[:2])
    if picture.shape[1] == 2 * width:
        width //= 2

    def encode_band(band: NDArray) -> list[bytes]:
        padded = np.pad(band, ((0, height - len(band)), (0, -band.shape[1] % width), (0, 0)))
        return [encode(np.ascontiguousarray(tile)) for tile in np.split(padded, padded.shape[1] // width, axis=1)]

    tiles = [tile for band in ordered_map(encode_band, _bands(picture, height), picture.threads) for tile in band]
    size = {Tag.TILE_WIDTH: Field.of(LONG, width), Tag.TILE_HEIGHT: Field.of(LONG, height)}
    return Pixels(fields | size, [*map(len, tiles)], tiles)


def compressed_tiles(picture: Picture) -> Pixels:
    """Returns tiles that raw converters can read in a DNG: lossless JPEG for integers, and deflate for floats."""
    if picture.dtype.kind == "f":
        return _tiles(picture, _deflate_fields(picture), _deflated)
    return _tiles(picture, sample_fields(picture.shape, picture.dtype, JPEG), _lossless_jpeg)
