"""Deflate blocks of nothing but Huffman-coded bytes (RFC 1951, 3.2.7).

A photograph's residue holds next to no repeats. Libraries search for them all the same, or else code several times
as slowly as the machine code here does.
"""

import heapq
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.compiled.prefix_codes import GROUP, LONGEST_CODE, pack

_END_OF_BLOCK, _NOT_LAST = 256, (0, 1)
_STORED, _FIXED, _DYNAMIC = range(3)
# Room for the longest codes is needed for one block at a time.
_BLOCK_BYTES = 2**19
# A value and its number of bits.
_Field = tuple[int, int]


def _code_lengths(counts: NDArray) -> NDArray:
    """Huffman's. Rare values count as more frequent, until no code is too long."""
    least = max(int(counts.sum()) >> LONGEST_CODE, 1)
    while True:
        lengths = [0] * len(counts)
        trees = sorted((max(count, least), [value]) for value, count in enumerate(counts.tolist()))
        while len(trees) > 1:
            (first_count, first), (second_count, second) = heapq.heappop(trees), heapq.heappop(trees)
            for value in first + second:
                lengths[value] += 1
            heapq.heappush(trees, (first_count + second_count, first + second))
        if max(lengths) <= LONGEST_CODE:
            return np.array(lengths)
        least *= 2


def _canonical_codes(lengths: NDArray) -> NDArray:
    """Shorter codes come first. Each is reversed, as deflate stores a code from its highest bit on."""
    order, shares = np.argsort(lengths, kind="stable"), 1 << LONGEST_CODE - lengths
    codes = np.empty_like(lengths)
    codes[order] = np.cumsum(shares[order]) - shares[order]
    places = np.arange(LONGEST_CODE)
    return (codes[:, None] >> places & 1) @ (1 << places[::-1])


def _joined(fields: Iterable[_Field]) -> bytes:
    """Filled up to a whole byte."""
    whole, length = 0, 0
    for value, bits in fields:
        whole, length = whole | int(value) << length, length + int(bits)
    return whole.to_bytes(-(-length // 8), "little")


def _header(lengths: NDArray) -> bytes:
    """Each length is itself coded in four bits. An empty block before it and six unused distances fill whole bytes."""
    every, of_lengths = [*lengths, 2, 2, 3, 3, 3, 3], _canonical_codes(np.full(16, 4))
    start = [_NOT_LAST, (_FIXED, 2), (0, 7), _NOT_LAST, (_DYNAMIC, 2)]
    # The numbers of literals, of distances and of codes for lengths, each less the least that deflate allows.
    counts = [(len(lengths) - 257, 5), (6 - 1, 5), (19 - 4, 4)]
    return _joined([*start, *counts, *[(0, 3)] * 3, *[(4, 3)] * 16, *((of_lengths[length], 4) for length in every)])


def _coded(data: NDArray, codes: NDArray, lengths: NDArray) -> bytes:
    """The rest of a block, and then an empty one that ends on a byte."""
    in_groups = data.size // GROUP * GROUP
    packed, bits = pack(data[:in_groups], codes, lengths)
    rest = [(codes[value], lengths[value]) for value in (*data[in_groups:], _END_OF_BLOCK)]
    ending = _joined([(packed[-1], bits % 8), *rest, _NOT_LAST, (_STORED, 2)])
    return b"".join([packed[:-1].data, ending, b"\0\0\xff\xff"])


def huffman_blocks(rows: NDArray) -> bytes:
    """All have one code, and none is marked as the last."""
    data = rows.reshape(-1)
    # The step is a prime, lest it meet only one channel.
    counts = np.bincount(data[::61] if data.size > _BLOCK_BYTES else data, minlength=_END_OF_BLOCK + 1)
    lengths = _code_lengths(counts)
    header, codes = _header(lengths), _canonical_codes(lengths)
    blocks = np.array_split(data, -(-data.size // _BLOCK_BYTES))
    return b"".join(part for block in blocks for part in (header, _coded(block, codes, lengths)))
