"""Writes deflate blocks that use only Huffman coding, with no matches (RFC 1951, 3.2.7).

A photograph's prediction residuals have hardly any repeats. Libraries either search for them anyway, or encode several
times as slowly as the compiled code that is used here.
"""

import heapq
from collections.abc import Iterable
from itertools import count

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.compiled.prefix_codes import GROUP, LONGEST_CODE, pack

_END_OF_BLOCK, _NOT_LAST = 256, (0, 1)
_STORED, _FIXED, _DYNAMIC = range(3)
# Data is coded in blocks of this size, which limits the buffer that must allow for the longest codes.
_BLOCK_BYTES = 2**19
# A value and its number of bits.
_Field = tuple[int, int]


def _depths_of_leaves(weights: list[int]) -> list[int]:
    """Builds a Huffman tree, and returns the depth of each leaf. The nodes that join two others follow the leaves."""
    trees, depths, joins = sorted(zip(weights, count())), [0] * (2 * len(weights) - 1), []
    for node in range(len(weights), len(depths)):
        (first_weight, first), (second_weight, second) = heapq.heappop(trees), trees[0]
        heapq.heapreplace(trees, (first_weight + second_weight, node))
        joins.append((node, first, second))
    for node, first, second in reversed(joins):
        depths[first] = depths[second] = depths[node] + 1
    return depths[: len(weights)]


def _code_lengths(counts: NDArray) -> NDArray:
    """Returns the Huffman code length of each value. Rare values' counts are raised until no code is too long."""
    least = max(int(counts.sum()) >> LONGEST_CODE, 1)
    while True:
        lengths = _depths_of_leaves(np.maximum(counts, least).tolist())
        if max(lengths) <= LONGEST_CODE:
            return np.array(lengths)
        least *= 2


def _canonical_codes(lengths: NDArray) -> NDArray:
    """Returns the canonical Huffman codes for these lengths, bit-reversed, as deflate stores the highest bit first."""
    order, shares = np.argsort(lengths, kind="stable"), 1 << LONGEST_CODE - lengths
    codes = np.empty_like(lengths)
    codes[order] = np.cumsum(shares[order]) - shares[order]
    places = np.arange(LONGEST_CODE)
    return (codes[:, None] >> places & 1) @ (1 << places[::-1])


def _joined(fields: Iterable[_Field]) -> bytes:
    """Concatenates bit fields, and pads the result with zeros to whole bytes."""
    whole, length = 0, 0
    for value, bits in fields:
        whole, length = whole | int(value) << length, length + int(bits)
    return whole.to_bytes(-(-length // 8), "little")


def _header(lengths: NDArray) -> bytes:
    """Returns the header of a block with these code lengths, each of which is coded in four bits.

    An empty block in front and six unused distance codes make the header end on a byte boundary.
    """
    every, of_lengths = [*lengths.tolist(), 2, 2, 3, 3, 3, 3], _canonical_codes(np.full(16, 4)).tolist()
    start = [_NOT_LAST, (_FIXED, 2), (0, 7), _NOT_LAST, (_DYNAMIC, 2)]
    # These are HLIT, HDIST and HCLEN: the numbers of literal, distance and length codes, each minus its minimum.
    counts = [(len(lengths) - 257, 5), (6 - 1, 5), (19 - 4, 4)]
    return _joined([*start, *counts, *[(0, 3)] * 3, *[(4, 3)] * 16, *((of_lengths[length], 4) for length in every)])


def _block(header: bytes, data: NDArray, codes: NDArray, lengths: NDArray) -> bytes:
    """Returns a block of coded data, followed by an empty stored block that ends on a byte boundary."""
    in_groups = data.size // GROUP * GROUP
    packed, bits = pack(data[:in_groups], codes, lengths)
    rest = [(codes[value], lengths[value]) for value in (*data[in_groups:], _END_OF_BLOCK)]
    ending = _joined([(packed[-1], bits % 8), *rest, _NOT_LAST, (_STORED, 2)])
    return b"".join([header, packed[:-1].data, ending, b"\0\0\xff\xff"])


def huffman_blocks(rows: NDArray) -> list[bytes]:
    """Compresses the rows to deflate blocks that share one Huffman code. No block is marked as the last."""
    data = rows.reshape(-1)
    # The sampling step is a prime, so that it does not always land on the same channel.
    counts = np.bincount(data[::61] if data.size > _BLOCK_BYTES else data, minlength=_END_OF_BLOCK + 1)
    lengths = _code_lengths(counts)
    header, codes = _header(lengths), _canonical_codes(lengths)
    blocks = np.array_split(data, -(-data.size // _BLOCK_BYTES))
    return [_block(header, block, codes, lengths) for block in blocks]
