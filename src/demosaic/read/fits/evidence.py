"""What samples show of their pattern. FITS headers often keep or get a BAYERPAT that is not true of them."""

import numpy as np
from numpy.typing import NDArray

_SIDE = 480


def _middle(samples: NDArray) -> NDArray:
    top, left = (max(length - _SIDE, 0) // 2 for length in samples.shape)
    return np.nan_to_num(samples[top : top + _SIDE, left : left + _SIDE].astype(np.float64), posinf=0, neginf=0)


def neighbour_ratio(samples: NDArray) -> float:
    """How much adjacent samples differ, against those two apart. Above 1 for a mosaic, below it for a picture."""
    middle = _middle(samples)
    near, far = (np.abs(middle[:, step:] - middle[:, :-step]).sum() for step in (1, 2))
    return float(near / far) if far else 2.0 if near else 1.0


def looks_like_xtrans(samples: NDArray) -> bool:
    """X-Trans repeats every six sites, and has next to nothing that repeats every two, as Bayer does."""
    middle = _middle(samples)
    if min(middle.shape) < 60:
        return False
    # The difference from four neighbours leaves the pattern, and takes away most of the scene.
    detail = 4 * middle[1:-1, 1:-1] - middle[:-2, 1:-1] - middle[2:, 1:-1] - middle[1:-1, :-2] - middle[1:-1, 2:]

    def repeating_part(period: int) -> NDArray:
        rows, columns = (length // period for length in detail.shape)
        cells = detail[: rows * period, : columns * period].reshape(rows, period, columns, period).mean(axis=(0, 2))
        # Stripes are more likely the scene's.
        return cells - cells.mean(0) - cells.mean(1)[:, None]

    with np.errstate(all="ignore"):
        by_chance = max(repeating_part(5).std(), repeating_part(7).std(), 1e-4 * np.abs(middle).mean())
        return bool(repeating_part(6).std() > 5 * max(repeating_part(2).std(), by_chance))
