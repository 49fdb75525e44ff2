"""Deflate compression in independent pieces, which can be made in parallel and then concatenated."""

from collections.abc import Callable
from functools import partial

from isal import isal_zlib
from numpy.typing import NDArray
from zlib_ng import zlib_ng

_ADLER_MODULUS = 65521
SAMPLE_BYTES = 2**15
# An encoder returns its result in parts, because joining them would take as much memory again.
Encoder = Callable[[NDArray], list[bytes]]


def _isal(data: NDArray) -> list[bytes]:
    """Compresses with ISA-L's smallest window, as distant matches in a photograph cost more bits than they save."""
    compressor = isal_zlib.compressobj(1, isal_zlib.DEFLATED, -9)
    return [compressor.compress(data.data), compressor.flush(isal_zlib.Z_SYNC_FLUSH)]


def _zlib(level: int, strategy: int, data: NDArray) -> list[bytes]:
    compressor = zlib_ng.compressobj(level, zlib_ng.DEFLATED, -15, 9, strategy)
    return [compressor.compress(data.data), compressor.flush(zlib_ng.Z_SYNC_FLUSH)]


_HUFFMAN_ONLY = partial(_zlib, 1, zlib_ng.Z_HUFFMAN_ONLY)
_SEARCHING = partial(_zlib, 1, zlib_ng.Z_RLE), partial(_zlib, 3, zlib_ng.Z_FILTERED)
# A slower encoder is used only if its output is smaller than this fraction of a faster encoder's.
_REQUIRED_RATIO = 0.98
_THOROUGH = partial(_zlib, 7, zlib_ng.Z_FILTERED)
# Data that compresses to less than this fraction is synthetic, and a thorough search for matches in it is fast.
_SYNTHETIC_RATIO = 0.15
# Data that stays above this fraction of its size is mostly noise, in which searching for matches gains nothing.
_NOISE_RATIO = 0.5


def _quickest_first(may_compile: bool) -> tuple[Encoder, ...]:
    if not may_compile:
        return _isal, _HUFFMAN_ONLY, *_SEARCHING
    from demosaic.write.huffman import huffman_blocks

    return huffman_blocks, _isal, *_SEARCHING


def _encoder_for(rows: NDArray, may_compile: bool) -> Encoder:
    """Chooses an encoder by trying several on a sample of the rows.

    A photograph's prediction residuals have few repeats, so a search for matches pays only if the sample shows some.
    """
    count = min(max(SAMPLE_BYTES // rows.shape[1], 3), len(rows))
    sample = rows[len(rows) // count // 2 :: len(rows) // count].copy()
    best, *slower = _quickest_first(may_compile)
    size = sum(map(len, best(sample)))
    for encoder in slower[:1] if size > _NOISE_RATIO * sample.size else slower:
        if (tried := sum(map(len, encoder(sample)))) < _REQUIRED_RATIO * size:
            best, size = encoder, tried
    return _THOROUGH if size < _SYNTHETIC_RATIO * sample.size else best


def deflate_piece(rows: NDArray, may_compile: bool = False) -> list[bytes]:
    return _encoder_for(rows, may_compile)(rows)


def joined_adler(first: int, second: int, second_length: int) -> int:
    """Returns the Adler-32 checksum of two concatenated pieces, from the checksum of each."""
    (first_high, first_low), (second_high, second_low) = divmod(first, 2**16), divmod(second, 2**16)
    high = (first_high + second_high + second_length * (first_low - 1)) % _ADLER_MODULUS
    return high * 2**16 + (first_low + second_low - 1) % _ADLER_MODULUS
