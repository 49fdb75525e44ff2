"""Decodes the strips or tiles of a DNG that is compressed or packed."""

import struct
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.quiet import decoding_quietly
from demosaic.core.tiff_tags import Tag
from demosaic.engine.tiles import available_cores
from demosaic.read.dng import storage as layout
from demosaic.read.dng.storage import FLOAT_PREDICTORS, INTEGER_PREDICTORS, WRONG_SIZE, TileLayout

_EXTENDED_JPEG, _LOSSLESS_JPEG = 0xC1, 0xC3
_END_OF_JPEG = b"\xff\xd9"
_STREAM_DECODERS = {
    layout.LZW: "lzw_decode",
    layout.PACKBITS: "packbits_decode",
    layout.LZMA: "lzma_decode",
    layout.ZSTANDARD: "zstd_decode",
}
# Uncompressed data is read this many rows at a time, so that a file of one strip is never in memory twice.
_BAND = 256
_MOST_THREADS = 8


class _Piece(NamedTuple):
    top: int
    left: int
    rows: int
    offset: int
    length: int


class _JpegHeader(NamedTuple):
    process: int
    bits: int
    sample_count: int


def _jpeg_header(data: bytes) -> _JpegHeader:
    position = 2
    while position + 10 <= len(data) and data[position] == 0xFF:
        marker, length, bits, height, width, components = struct.unpack_from(">xBHBHHB", data, position)
        if 0xC0 <= marker <= _LOSSLESS_JPEG:
            return _JpegHeader(marker, bits, height * width * components)
        position += 1 if marker == 0xFF else 2 + length
    raise InputError("damaged: a strip or tile is not the JPEG data that its tags say")


def needs_libraw(storage: TileLayout) -> bool:
    """Returns whether the samples are in a non-standard JPEG that only LibRaw decodes.

    That is true of Blackmagic's lossy JPEG and of the 16-bit lossless JPEG of DNG 1.0.
    """
    if storage.compression != layout.JPEG:
        return False
    file = storage.raw.file
    header = _jpeg_header(file.read(int(storage.offsets[0]), min(int(storage.lengths[0]), 2**17)))
    is_first_version = file.first.numbers(Tag.DNG_VERSION)[:2].tolist() == [1, 0]
    return header.process == _EXTENDED_JPEG or (is_first_version and header.bits == 16)


def _decode_jpeg(data: bytes, most_samples: int) -> NDArray:
    header = _jpeg_header(data)
    if header.sample_count > 2 * most_samples:
        raise InputError(WRONG_SIZE)
    samples = imagecodecs.jpeg_decode(data)
    # If the data ends early, the decoder silently fills in mid-grey. Appending other bytes then changes the result,
    # which is how truncation is detected.
    used = data.rstrip(b"\0")
    if _END_OF_JPEG not in used[-16:] or (samples[-1] == 2 ** (header.bits - 1)).all():
        # The zero byte stops a final 0xFF, such as half an end marker, from forming a marker with the appended bytes.
        longer = used.removesuffix(_END_OF_JPEG) + (b"\0" if used.endswith(b"\xff") else b"") + b"\xa5" * 64
        if not np.array_equal(samples, imagecodecs.jpeg_decode(longer)):
            raise InputError("cut short or damaged: the JPEG data of a strip or tile ends early")
    if int(samples.max()) >> header.bits:
        raise InputError("damaged: the JPEG data of a strip or tile gives impossible values")
    return samples


def _inflated(data: bytes, storage: TileLayout) -> bytes:
    most = storage.piece_shape[0] * storage.row_bytes
    if storage.compression in _STREAM_DECODERS:
        return getattr(imagecodecs, _STREAM_DECODERS[storage.compression])(data, out=most)
    from isal import isal_zlib

    # Allowing one more byte lets the decoder go on to verify the checksum.
    return isal_zlib.decompressobj().decompress(data, most + 1)


def _undo_predictor(differences: NDArray, distance: int) -> NDArray:
    """Reverses TIFF's predictor, which stores each value's difference from the value `distance` columns to its left."""
    values = np.empty(differences.shape, differences.dtype.newbyteorder("="))
    for start in range(distance):
        np.cumsum(differences[:, start::distance], axis=1, dtype=values.dtype, out=values[:, start::distance])
    return values


def _from_bytes(data: bytes, rows: int, storage: TileLayout) -> NDArray:
    """Returns the samples in the decompressed bytes of a strip or tile, as `rows` x its width."""
    if len(data) < rows * storage.row_bytes:
        raise InputError("cut short or damaged: a strip or tile holds too few samples")
    stored = np.frombuffer(data, np.uint8, rows * storage.row_bytes).reshape(rows, -1)
    bits, kind, width, order = storage.bits, storage.dtype.kind, storage.piece_shape[1], storage.raw.file.order
    if storage.predictor in FLOAT_PREDICTORS:
        # Each row holds the highest bytes of all its samples, then the next bytes, and so on.
        planes = _undo_predictor(stored, FLOAT_PREDICTORS[storage.predictor] * storage.per_site).reshape(
            rows, -1, width
        )
        stored, order = np.ascontiguousarray(planes.swapaxes(1, 2)).reshape(rows, -1), ">"
    if bits in (8, 16, 32):
        if storage.predictor in INTEGER_PREDICTORS:
            words = _undo_predictor(
                stored.view(f"{order}u{bits // 8}"), INTEGER_PREDICTORS[storage.predictor] * storage.per_site
            )
            return words.view(f"{kind}{bits // 8}")
        return stored.view(f"{order}{kind}{bits // 8}")
    if kind == "f":
        return imagecodecs.float24_decode(stored.tobytes(), byteorder=">" if order == ">" else "<").reshape(rows, width)
    samples = imagecodecs.packints_decode(stored.tobytes(), storage.dtype, bits, runlen=width).reshape(rows, width)
    if storage.predictor in INTEGER_PREDICTORS:
        return _undo_predictor(samples, INTEGER_PREDICTORS[storage.predictor] * storage.per_site) & (2**bits - 1)
    return samples


def _decode(data: bytes, rows: int, storage: TileLayout, threads: int) -> NDArray:
    """Decodes one strip or tile, and returns at least `rows` rows of samples. Only JPEG XL can use `threads`."""
    down, across = storage.piece_shape
    if storage.compression == layout.UNCOMPRESSED:
        return _from_bytes(data, rows, storage)
    if storage.compression not in (layout.JPEG, layout.LOSSY_JPEG, *layout.JPEG_XL):
        return _from_bytes(_inflated(data, storage), rows, storage)
    if storage.compression in layout.JPEG_XL:
        samples = imagecodecs.jpegxl_decode(data, numthreads=threads)
    else:
        samples = _decode_jpeg(data, down * across)
    # A JPEG may have any shape and several components. Only the order of its samples matters.
    if samples.size in (down * across, rows * across):
        return samples.reshape(-1, across)
    return samples.reshape(len(samples), -1)


def _unblocked(samples: NDArray, block_shape: tuple[int, int]) -> NDArray:
    """Puts samples that are stored block by block, as DNG's SubTileBlockSize allows, back in row order."""
    down, across = block_shape
    blocks = samples.reshape(len(samples) // down, samples.shape[1] // across, down, across)
    return blocks.swapaxes(1, 2).reshape(samples.shape)


def _pieces(storage: TileLayout) -> Iterator[_Piece]:
    (height, width), (down, across), block_rows = storage.shape, storage.piece_shape, storage.block_shape[0]
    for index, (offset, length) in enumerate(zip(storage.offsets.tolist(), storage.lengths.tolist(), strict=True)):
        row, column = divmod(index, -(-width // across))
        rows = -(-min(down, height - row * down) // block_rows) * block_rows
        if storage.compression != layout.UNCOMPRESSED:
            yield _Piece(row * down, column * across, rows, offset, length)
            continue
        for first in range(0, rows, _BAND * block_rows):
            band = min(_BAND * block_rows, rows - first)
            start, length = offset + first * storage.row_bytes, band * storage.row_bytes
            yield _Piece(row * down + first, column * across, band, start, length)


def decode_all(storage: TileLayout, threads: int | None) -> NDArray:
    """Decodes all the strips or tiles, and returns the H x W samples."""
    samples, file_lock, pieces = np.empty(storage.shape, storage.dtype), threading.Lock(), list(_pieces(storage))
    threads = max(min(threads or available_cores(), samples.size // 2**20, _MOST_THREADS), 1)
    workers = min(threads, len(pieces))

    def decode_some(pieces: list[_Piece]) -> None:
        with decoding_quietly("DNG"):
            for piece in pieces:
                with file_lock:
                    data = storage.raw.file.read(piece.offset, piece.length)
                decoded = _unblocked(_decode(data, piece.rows, storage, threads // workers), storage.block_shape)
                target = samples[piece.top : piece.top + piece.rows, piece.left : piece.left + storage.piece_shape[1]]
                if decoded.shape[0] < target.shape[0] or decoded.shape[1] < target.shape[1]:
                    raise InputError(WRONG_SIZE)
                target[:] = decoded[: target.shape[0], : target.shape[1]]

    if workers <= 1:
        decode_some(pieces)
    else:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(decode_some, (pieces[first::workers] for first in range(workers))))
    return samples
