"""Unpacks the rows of a headerless dump."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from demosaic.core.packed import Packed, Packing
from demosaic.core.pixel_formats import GENICAM, GIGE, MIPI, PISP, PLAIN, PixelFormat

# The Raspberry Pi's drivers subtract this offset before they compress.
_PISP_OFFSET = 2048
_PISP_WORDS_AT_ONCE = 2**15


def _whole_words(rows: NDArray, layout: PixelFormat) -> NDArray:
    size = layout.group[1]
    if size == 3:  # numpy has no 24-bit type, so a zero high byte is added.
        widened = np.zeros((len(rows), rows.shape[1] // 3, 4), np.uint8)
        widened[..., slice(1, 4) if layout.big_endian else slice(3)] = rows.reshape(len(rows), -1, 3)
        rows, size = widened.reshape(len(rows), -1), 4
    words = rows.view(f"{'>' if layout.big_endian else '<'}u{size}")
    return words.astype(words.dtype.newbyteorder("="), copy=False)


@cache
def _pisp_values() -> NDArray:
    """Returns a table of the 16-bit value of each quantisation level, indexed by 1024 * mode + level."""
    level = np.arange(1024)
    # The quantisation step doubles from level 320 on in mode 0, and from level 94 on in mode 3.
    modes = (16 * np.maximum(level, 2 * level - 320), 64 * level, 128 * level, 256 * np.maximum(level, 2 * level - 94))
    return np.minimum(np.concatenate(modes) + _PISP_OFFSET, 2**16 - 1).astype(np.uint16)


def _pisp_quads(words: NDArray) -> Iterator[NDArray]:
    """Yields the first to the fourth sample of each 32-bit word, as Linux's pixfmt-srggb8-pisp-comp.rst specifies."""
    mode, lesser, step, first, last = (
        (words >> start & 2**count - 1).astype(np.int16) for start, count in ((0, 2), (2, 9), (11, 7), (18, 7), (25, 7))
    )
    # The two inner samples are coded as the smaller one and their difference, or else separately. Each outer sample is
    # coded relative to its inner neighbour.
    are_apart = (mode == 2) & (lesser >= 384)
    second = np.where(are_apart, lesser, lesser + np.maximum(64 - step, 0))
    third = np.where(are_apart, 384 + step, lesser + np.maximum(step - 64, 0))
    highest_base = np.where(mode == 2, np.int16(384), np.int16(1023))
    first += np.clip(second - 64, 0, highest_base)
    last += np.clip(third - 64, 0, highest_base)
    # Mode 3 instead has two fields of 15 bits, each for two samples of 176 levels.
    escaped: list[NDArray] = []
    for pair in ((words >> start & 2**15 - 1).astype(np.int16) for start in (2, 17)):
        high = pair // 2816
        escaped += [16 * high + (pair & 15), (pair >> 4) - 176 * high]
    for by_difference, by_escape in zip((first, second, third, last), escaped, strict=True):
        yield _pisp_values().take(1024 * mode + np.where(mode == 3, by_escape, by_difference))


def _decompressed_pisp(rows: NDArray) -> NDArray:
    """Decompresses rows in which eight samples take two words: one for the even columns and one for the odd."""
    words = np.ascontiguousarray(rows).view("<u4").reshape(-1, 2)
    blocks = np.empty((len(words), 4, 2), np.uint16)
    for start in range(0, len(words), _PISP_WORDS_AT_ONCE):
        part = slice(start, start + _PISP_WORDS_AT_ONCE)
        for index, samples in enumerate(_pisp_quads(words[part])):
            blocks[part, index] = samples
    return blocks.reshape(len(rows), -1)


@cache
def packing_of(layout: PixelFormat) -> Packing:
    """Returns the bit positions for a MIPI, GenICam or GigE format, which packs its samples without gaps."""
    (count, group_bytes), low = layout.group, layout.bits - 8
    starts = {
        MIPI: [(8 * index, 8 * count + index * low) for index in range(count)],
        GENICAM: [(index * layout.bits + low, index * layout.bits) for index in range(count)],
        GIGE: [(16 * index, 8 + 4 * index) for index in range(count)],
    }
    return Packing(group_bytes, low, tuple(starts[layout.packing]))


def unpack(rows: NDArray, width: int, layout: PixelFormat) -> NDArray:
    """Unpacks rows of bytes, from which the padding has been removed, to height x width samples."""
    if layout.packing == PLAIN:
        return _whole_words(rows, layout)
    if layout.packing == PISP:
        return _decompressed_pisp(rows)[:, :width]
    return np.asarray(Packed(np.ascontiguousarray(rows), width, packing_of(layout)))
