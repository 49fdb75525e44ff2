"""The settings that are taken from the picture itself, when the user asks for `auto`."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern

SAMPLES_ALONG_A_SIDE = 400
CLIPPED = 0.97
SHARE_BELOW_WHITE = 0.995


def survey(frame: Frame, pattern: Pattern, black: NDArray, white: float) -> NDArray:
    """N x 3: the colours of cells spread over the frame, with white at 1."""
    area, (down, across) = frame.area, pattern.period
    tops = np.unique(np.linspace(area.top, area.bottom - down, SAMPLES_ALONG_A_SIDE).astype(int))
    lefts = np.unique(np.linspace(area.left, area.right - across, SAMPLES_ALONG_A_SIDE).astype(int))
    colours = np.zeros((3, len(tops), len(lefts)))
    for (y, x), channel in np.ndenumerate(pattern.colours):
        rows, columns = tops + (y - tops) % down, lefts + (x - lefts) % across
        level = black[np.ix_(rows % black.shape[0], columns % black.shape[1])]
        colours[channel] += (frame.samples[np.ix_(rows, columns)] - level) / (white - level)
    cells = colours.reshape(3, -1).T / np.bincount(pattern.colours.ravel())
    return cells[np.isfinite(cells).all(axis=1)]


def grey_world_gains(colours: NDArray) -> NDArray | None:
    sums = colours[colours.max(axis=1) < CLIPPED].sum(axis=0)
    return 1 / sums if sums.min() > 1e-4 * sums.max() > 0 else None


def automatic_exposure(colours: NDArray) -> float:
    """In stops: what brings all but the brightest cells to white."""
    brightest = np.quantile(colours.max(axis=1), SHARE_BELOW_WHITE) if len(colours) else 0
    return -float(np.log2(brightest)) if brightest > 1e-9 else 0.0
