"""Detects samples that are stored in the high bits of their words, and shifts them down to their declared depth."""

import numpy as np
from numpy.typing import NDArray

from demosaic.options import Options

_SAMPLED_ROWS = 32
# The fraction of words that must fit a shift. A few may hold something else, such as a frame counter.
_MIN_FRACTION_FITTING = 0.95
# Some camera interfaces align samples of every depth to 14 bits of a 16-bit word, rather than to all 16.
_ALTERNATIVE_WORD_BITS = 14


def _sampled_rows(samples: NDArray) -> NDArray:
    """Returns evenly spaced rows of a frame or a stack. The step is odd, so both rows of a Bayer cell are included."""
    return samples[..., :: samples.shape[-2] // _SAMPLED_ROWS | 1, :]


def _is_shifted_by(shift: int, words: NDArray, bits: int) -> bool:
    """Returns whether the words hold samples of depth `bits` that were shifted up by `shift`.

    The bits below such a sample are zeros, or repeat its highest bits so that white fills the word.
    """
    # A flat background, such as a black level of 64, may fit by chance, so only the other words count as evidence.
    if (is_other := words != np.median(words)).any():
        words = words[is_other]
    samples, below = words >> shift, words & (1 << shift) - 1
    repeated = samples >> bits - shift if shift <= bits else 0
    is_filled = ((below == 0) | (below == repeated)) & (samples >> bits == 0)
    return bool(is_filled.mean() >= _MIN_FRACTION_FITTING)


def _varies_within_a_site(words: NDArray) -> bool:
    return len(np.unique(words[..., ::2, ::2])) > 2


def shift_of(samples: NDArray, bits: int) -> int | None:
    """Returns by how many bits samples of this depth are shifted up, or None if they are too dark to tell."""
    words, word_bits = _sampled_rows(samples), 8 * samples.dtype.itemsize
    shifts = [top - bits for top in (word_bits, _ALTERNATIVE_WORD_BITS) if top > bits]
    fitting = [shift for shift in shifts if _is_shifted_by(shift, words, bits)]
    if not fitting:
        return 0
    if int(words.max()) >> bits:
        return fitting[0]
    # Values within the depth may also be 8-bit data that was scaled up to it. They count as shifted only if the other
    # reading would leave fewer than 8 bits, which no sensor has.
    return fitting[0] if bits - fitting[0] < 8 and _varies_within_a_site(words) else None


class Alignment:
    """The bit alignment of one input's samples. The first frame that reveals it decides it for all later frames."""

    def __init__(self, options: Options, shift: int | None = None) -> None:
        declared = options.pixel_format.bits if options.pixel_format else options.bits
        # A white level from the user describes the values as they are stored, so they are not shifted.
        self._bits, self.shift = None if options.white else declared, shift

    def _could_be_shifted(self, samples: NDArray) -> bool:
        return samples.dtype.kind != "f" and 8 <= (self._bits or 0) < 8 * samples.dtype.itemsize

    def is_unknown_after(self, samples: NDArray) -> bool:
        """Tries to detect the shift from these samples, and returns whether it is still unknown."""
        if self.shift is not None or not self._could_be_shifted(samples):
            return False
        self.shift = shift_of(samples, self._bits or 0)
        return self.shift is None

    def shifted_down(self, samples: NDArray) -> NDArray:
        """Returns the samples, shifted down to the low bits of their words if necessary."""
        if self.is_unknown_after(samples) or not (self.shift and self._bits and self._could_be_shifted(samples)):
            return samples
        # A calibration frame made by another program may have been shifted down already.
        words = _sampled_rows(samples)
        is_shifted = np.median(words) >= 2**self._bits or _is_shifted_by(self.shift, words, self._bits)
        return samples >> self.shift if is_shifted else samples
