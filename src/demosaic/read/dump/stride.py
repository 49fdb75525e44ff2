"""Finds the length of a dump's rows from the distances at which its bytes resemble one another."""

from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.read.streams import read_at

SHORTEST_ROW, FEWEST_ROWS = 48, 16
_EXCERPT, _EXCERPTS = 2**19, 3
# In bytes, the distance to a sample of the same colour and place in its group: plain, 12-, 10- and 14-bit packed.
_GROUP_BYTES = (4, 3, 5, 7)
_ROWS_COMPARED, _CANDIDATES = 4, 4
_LEAST_SIGNIFICANCE = 6


def _excerpts(stream: BinaryIO, start: int, size: int) -> list[NDArray]:
    count = min(_EXCERPTS, -(-size // _EXCERPT))
    places = (start + max(size - _EXCERPT, 0) * (2 * index + 1) // (2 * count) for index in range(count))
    return [np.frombuffer(read_at(stream, place, _EXCERPT), np.uint8).astype(np.int16) for place in places]


def _likeness(excerpts: list[NDArray], group_bytes: int) -> NDArray:
    """For each distance, how much better the slopes of bytes agree there than a little to either side.

    Only the sign of a slope counts, so that the noisy low bytes of a sample do not drown its high ones.
    """
    length = len(excerpts[0])
    padded = 2 ** (length + length // 2).bit_length() // (2 if length == _EXCERPT else 1)
    slopes = (np.sign(each[group_bytes:] - each[:-group_bytes]).astype(np.float32) for each in excerpts)
    power = sum(np.abs(np.fft.rfft(slope, padded)) ** 2 for slope in slopes)
    agreement = np.fft.irfft(power, padded)[: length // 3] / (length * len(excerpts))
    return agreement - (np.roll(agreement, 2 * group_bytes) + np.roll(agreement, -2 * group_bytes)) / 2


def likely_strides(stream: BinaryIO, start: int, size: int) -> list[int]:
    """For `size` bytes from `start`. Noise has none."""
    excerpts = _excerpts(stream, start, size)
    longest = min(size // FEWEST_ROWS, len(excerpts[0]) // (3 * _ROWS_COMPARED) - 4)
    if longest < SHORTEST_ROW:
        return []
    lengths = np.arange(SHORTEST_ROW, longest + 1)
    strengths = np.zeros(len(lengths))
    for group_bytes in _GROUP_BYTES:
        strength = _likeness(excerpts, group_bytes)[np.outer(np.arange(1, _ROWS_COMPARED + 1), lengths)].mean(axis=0)
        noise = max(1.5 * float(np.median(np.abs(strength))), 0.5 * (len(excerpts) * len(excerpts[0])) ** -0.5)
        strengths = np.maximum(strengths, np.where(strength > _LEAST_SIGNIFICANCE * noise, strength, 0))
    ranked = lengths[np.argsort(-strengths)[: np.count_nonzero(strengths)]]
    fitting = ranked[size % ranked == 0]
    of_usual_shape = fitting[(fitting**2 > size / 2) & (fitting**2 < 5 * size)]
    found = np.concatenate([ranked[:_CANDIDATES], fitting[: 2 * _CANDIDATES], of_usual_shape[:_CANDIDATES]]).tolist()
    # Rows that lie two or more apart are alike too.
    found += [length // part for length in found[:2] for part in (2, 3, 4) if length % part == 0]
    return [length for length in dict.fromkeys(found) if length >= SHORTEST_ROW]
