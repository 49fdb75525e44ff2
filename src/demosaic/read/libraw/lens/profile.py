"""The `LensProfile`, which is the one form that every maker's record of a lens is brought into."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Every curve is sampled at these radii, which are shares of the picture's half diagonal.
RADII = np.linspace(0, 2, 801)
ONES = np.ones_like(RADII)


class LensProfile(NamedTuple):
    """The curves of a lens. The defaults describe a perfect one.

    The lens draws green light that belongs at the radii `true` at the radii `stored`. It draws red and blue light
    farther out by the factors `red` and `blue`. The `gains` undo its vignetting at the stored radii `RADII`.
    `half_diagonal` is the length in pixels of a radius of 1, if the record states it.
    """

    true: NDArray = RADII
    stored: NDArray = RADII
    red: NDArray = ONES
    blue: NDArray = ONES
    gains: NDArray = ONES
    half_diagonal: float = 0

    @property
    def distorts(self) -> bool:
        return not np.array_equal(self.true, self.stored)

    @property
    def moves_colors(self) -> bool:
        return bool((self.red != 1).any() or (self.blue != 1).any())

    @property
    def moves_anything(self) -> bool:
        return self.distorts or self.moves_colors

    @property
    def brightens(self) -> bool:
        return bool((self.gains != self.gains[0]).any())
