"""Finds the green diagonal of a Bayer mosaic from the picture.

Red minus blue is modulated onto two carriers, one along the rows and one along the columns. The two copies have the
same sign when red and blue lie on the main diagonal, and opposite signs when the greens do. Blocks all over the frame
vote, each weighted by how far its carriers stand above the fine detail at the frequencies beside them.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from demosaic.core.pattern import Pattern

BLOCK = 24
BLOCKS_ALONG_A_SIDE = 40
LEAST_AGREEMENT, LEAST_MEAN_VOTE, LEAST_TOTAL_VOTE = 0.45, 0.015, 1.5
# Carriers get half a vote when they hold this many times the power of the detail beside them.
OVER_DETAIL = 12
# Detail alone does that in fewer than this share of the blocks.
MOST_BY_CHANCE = 0.15
# Chroma below this share of the signal is only rounding error.
FAINTEST_CHROMA = 0.002
_BATCHES = 16
_WINDOW = np.sin(np.pi * (np.arange(BLOCK) + 0.5) / BLOCK) ** 4 / (3 * BLOCK / 8)
# The bands are the carrier, and three frequencies just outside the window's main lobe.
_BANDS = _WINDOW[:, None] * np.exp(2j * np.pi * np.outer(np.arange(BLOCK), 0.5 + np.array([0, 3, 4, 5]) / BLOCK))


class Guess(NamedTuple):
    """A detected pattern, and the `other` with red and blue swapped.

    `agreement` is 0 for a tie, 1 if all blocks agree.
    """

    pattern: Pattern
    other: Pattern
    agreement: float

    @property
    def certainty(self) -> str:
        word = "very sure" if self.agreement > 0.9 else "fairly sure" if self.agreement > 0.7 else "not very sure"
        return f"{word}: agreement {self.agreement:.0%}"


def _blocks(samples: NDArray) -> NDArray:
    down, across = (max(BLOCK // 3, length // BLOCKS_ALONG_A_SIDE // 2 * 2) for length in samples.shape)
    blocks = sliding_window_view(samples, (BLOCK, BLOCK))[::down, ::across].reshape(-1, BLOCK, BLOCK)
    return blocks[np.isfinite(blocks).all(axis=(1, 2))] if blocks.dtype.kind == "f" else blocks


def guess_pattern(samples: NDArray) -> Guess | None:
    """Returns None for a frame that is too flat, too grey or too small to show its pattern."""
    if min(samples.shape) < BLOCK:
        return None
    blocks = _blocks(samples)
    if not len(blocks) or (blocks == np.tile(blocks[0, :2, :2], (BLOCK // 2, BLOCK // 2))).all():
        return None
    # In small batches, the copies as floats stay in the processor's cache.
    batches = (batch.astype(float) for batch in np.array_split(blocks, _BATCHES))
    profiles = np.concatenate([(_WINDOW @ batch, batch @ _WINDOW) for batch in batches], axis=1)
    bands, level = profiles @ _BANDS, profiles[0] @ _WINDOW
    (along_rows, along_columns), power = bands[..., 0].real, np.square(np.abs(bands)).sum(axis=0)
    rounding = (FAINTEST_CHROMA * (level - level.min())) ** 2 + 1e-18 * level**2 + 1e-100
    votes = 2 * along_rows * along_columns / (power[:, 0] + OVER_DETAIL * power[:, 1:].mean(axis=1) + rounding)
    if abs(votes.sum()) < max(LEAST_TOTAL_VOTE, LEAST_MEAN_VOTE * len(votes)):
        return None
    if (agreement := abs(votes.sum()) / np.abs(votes).sum()) < LEAST_AGREEMENT:
        return None
    # Most scenes hold more red than blue, which is only a hint.
    redder_top_row = along_columns.sum() >= 0
    names = ("RGGB", "BGGR") if votes.mean() > 0 else ("GRBG", "GBRG")
    likelier, other = names if redder_top_row else names[::-1]
    return Guess(Pattern.parse(likelier), Pattern.parse(other), float(agreement))


def site_means(samples: NDArray) -> NDArray:
    """Returns the mean of each site of a Bayer cell in N blocks from all over the frame, as N x 2 x 2."""
    weights = _WINDOW.reshape(-1, 2) * 2
    cells = _blocks(samples).reshape(-1, BLOCK // 2, 2, BLOCK // 2, 2)
    return np.einsum("nyaxb,ya,xb->nab", cells, weights, weights)


def repeats_every_four(samples: NDArray) -> bool:
    """Whether sites two apart differ all over the frame, as they do in quad Bayer and RGB-IR but not in Bayer."""
    if min(samples.shape) < BLOCK or not len(blocks := _blocks(samples)):
        return False
    levels = blocks.mean(axis=(1, 2), dtype=float, keepdims=True)
    spectra = np.fft.rfft2((blocks - levels) * np.outer(_WINDOW, _WINDOW))
    rounding = (FAINTEST_CHROMA * levels.ravel()) ** 2 + 1e-18
    for row in (BLOCK // 4, -BLOCK // 4):
        carrier, beside = spectra[:, row, BLOCK // 4], spectra[:, row + np.array([-3, 3]), BLOCK // 4]
        stands_out = np.abs(carrier) ** 2 > OVER_DETAIL * np.square(np.abs(beside)).mean(axis=1) + rounding
        if stands_out.mean() > MOST_BY_CHANCE:
            return True
    return False
