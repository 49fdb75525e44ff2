"""Finds the row stride of a dump from the autocorrelation of its bytes."""

import math
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.read.streams import read_at

SHORTEST_ROW, FEWEST_ROWS = 48, 16
_EXCERPT, _EXCERPTS = 2**19, 3
# The distance in bytes to a comparable byte of the same colour, for unpacked data and for 12-, 10- and 14-bit packing.
_GROUP_BYTES = (4, 3, 5, 7)
_ROWS_COMPARED, _CANDIDATES = 4, 4
_LEAST_SIGNIFICANCE = 6
# Summing 120 bytes averages out noise, and covers whole groups of every packing but the rare 14-bit one.
_SMOOTHING_BYTES, _SMOOTHED_ROWS_COMPARED = 120, 16
# The widths of two box filters. The narrow one keeps fine detail, and the wide one finds shapes under noise.
_BOX_WIDTHS = (4, 48)
# Gradients are taken over a multiple of this distance, at which Bayer, quad Bayer and X-Trans all repeat.
_ALL_PERIODS = 12
_PAIRS, _LONGEST_PAIR = 32, 1024
_GOOD_CORRELATION, _CORRELATION_MARGIN = 0.5, 0.4


def _excerpts(stream: BinaryIO, start: int, size: int) -> list[NDArray]:
    count = min(_EXCERPTS, -(-size // _EXCERPT))
    places = (start + max(size - _EXCERPT, 0) * (2 * index + 1) // (2 * count) for index in range(count))
    return [np.frombuffer(read_at(stream, place, _EXCERPT), np.uint8).astype(np.int16) for place in places]


def _autocorrelation(signals: list[NDArray], length: int) -> NDArray:
    """Returns the signals' mean autocorrelation for lags up to a third of `length`, which no signal may exceed."""
    padded = 2 ** (length + length // 2).bit_length() // (2 if length == _EXCERPT else 1)
    power = sum(np.abs(np.fft.rfft(signal, padded)) ** 2 for signal in signals)
    return np.fft.irfft(power, padded)[: length // 3] / (length * len(signals))


def _correlation_peaks(excerpts: list[NDArray], group_bytes: int) -> NDArray:
    """Returns, for each lag, how far the autocorrelation of the bytes' gradients exceeds that at nearby lags.

    Only the sign of a gradient is used, so that the noisy low bytes of the samples do not swamp the high bytes.
    """
    gradients = [np.sign(each[group_bytes:] - each[:-group_bytes]).astype(np.float32) for each in excerpts]
    agreement = _autocorrelation(gradients, len(excerpts[0]))
    return agreement - (np.roll(agreement, 2 * group_bytes) + np.roll(agreement, -2 * group_bytes)) / 2


def _strides_after_smoothing(excerpts: list[NDArray], lengths: NDArray, size: int) -> list[int]:
    """Returns candidate strides for a picture whose fine detail is all noise, from shapes that recur in each row."""
    totals = (np.cumsum(each, dtype=np.int64) for each in excerpts)
    sums = (each[_SMOOTHING_BYTES:] - each[:-_SMOOTHING_BYTES] for each in totals)
    gradients = [np.sign(each[_SMOOTHING_BYTES:] - each[:-_SMOOTHING_BYTES]).astype(np.float32) for each in sums]
    agreement = _autocorrelation(gradients, len(excerpts[0]))
    distances = np.outer(np.arange(1, _SMOOTHED_ROWS_COMPARED + 1), lengths)
    is_within = distances < len(agreement)
    strength = agreement[distances * is_within].mean(axis=0, where=is_within)
    ranked = lengths[np.argsort(-strength)]
    ranked = ranked[strength[ranked - lengths[0]] > 0.5 * strength.max()]
    return [*ranked[:1].tolist(), *ranked[size % ranked == 0][:2].tolist()]


def likely_strides(stream: BinaryIO, start: int, size: int) -> list[int]:
    """Returns the candidate row strides for the `size` bytes that begin at `start`."""
    excerpts = _excerpts(stream, start, size)
    longest = min(size // FEWEST_ROWS, len(excerpts[0]) // (3 * _ROWS_COMPARED) - 4)
    if longest < SHORTEST_ROW:
        return []
    lengths = np.arange(SHORTEST_ROW, longest + 1)
    strengths = np.zeros(len(lengths))
    for group_bytes in _GROUP_BYTES:
        strength = _correlation_peaks(excerpts, group_bytes)[np.outer(np.arange(1, _ROWS_COMPARED + 1), lengths)].mean(
            axis=0
        )
        noise = max(1.5 * float(np.median(np.abs(strength))), 0.5 * (len(excerpts) * len(excerpts[0])) ** -0.5)
        strengths = np.maximum(strengths, np.where(strength > _LEAST_SIGNIFICANCE * noise, strength, 0))
    ranked = lengths[np.argsort(-strengths)[: np.count_nonzero(strengths)]]
    fitting = ranked[size % ranked == 0]
    of_usual_shape = fitting[(fitting**2 > size / 2) & (fitting**2 < 5 * size)]
    found = np.concatenate([ranked[:_CANDIDATES], fitting[: 2 * _CANDIDATES], of_usual_shape[:_CANDIDATES]]).tolist()
    # Rows that are two or more apart also correlate, so the true stride may be a fraction of a candidate.
    found += [length // part for length in found[:2] for part in (2, 3, 4) if length % part == 0]
    found += _strides_after_smoothing(excerpts, lengths, size)
    return [length for length in dict.fromkeys(found) if length >= SHORTEST_ROW]


def _row_correlation(samples: NDArray, width: int, box: int) -> float:
    """Returns the correlation, from -1 to 1, between the gradients of adjacent rows, if the rows have this width."""
    rows = samples.reshape(-1, width)
    upper = np.unique(np.linspace(0, len(rows) - 2, _PAIRS).astype(int))
    left = max(width - _LONGEST_PAIR, 0) // 2
    sums = rows[np.stack([upper, upper + 1]), left : left + _LONGEST_PAIR].cumsum(axis=-1, dtype=np.int64)
    boxes, reach = sums[..., box:] - sums[..., :-box], max(box, _ALL_PERIODS)
    gradients = boxes[..., reach:] - boxes[..., :-reach]
    # The square root keeps a few strong edges from dominating.
    above, below = np.sign(gradients) * np.sqrt(np.abs(gradients))
    return float((above * below).sum() / (np.sqrt((above**2).sum() * (below**2).sum()) or 1))


def likelier_width(samples: NDArray) -> int | None:
    """Returns another width at which the samples form a picture, if they clearly form none at their own width."""
    height, own = samples.shape
    for box in _BOX_WIDTHS:
        if (
            min(height, own) < max(4 * box, 48)
            or (own_correlation := _row_correlation(samples, own, box)) > _GOOD_CORRELATION
        ):
            return None
        side = math.isqrt(samples.size)
        widths = {height, *(width for width in range(side // 2, 3 * side) if samples.size % width == 0)}
        correlations = {width: _row_correlation(samples, width, box) for width in sorted(widths) if width >= 4 * box}
        best = max(correlations, key=correlations.__getitem__)
        if correlations[best] > max(own_correlation, 0) + _CORRELATION_MARGIN:
            # Multiples of the true width also correlate, so the smallest divisor that correlates well is chosen.
            return next(
                width for width in correlations if best % width == 0 and correlations[width] > correlations[best] / 2
            )
    return None
