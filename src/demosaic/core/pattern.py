"""Colour filter patterns: their names, and how a crop, flip or turn changes them."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import UsageError
from demosaic.core.geometry import Orientation, Region
from demosaic.core.text import printable

BAYER_NAMES = ("RGGB", "GRBG", "GBRG", "BGGR")
LONGEST_PERIOD = 12
_NAMED = {"XTRANS": "GGRGGB/GGBGGR/BRGRBG/GGBGGR/GGRGGB/RBGBRG", "QUAD": "RRGG/RRGG/GGBB/GGBB"}
_BAYER_OF_FIRST_ROW = {name[:2]: name for name in BAYER_NAMES}


def _period_of(colours: NDArray) -> int:
    """The shortest step at which the rows repeat."""
    return next(step for step in range(1, len(colours) + 1) if np.array_equal(colours[step:], colours[:-step]))


@dataclass(frozen=True)
class Pattern:
    """One period of the filter, as rows of the letters R, G and B."""

    rows: tuple[str, ...]

    @classmethod
    def from_colours(cls, colours: NDArray) -> "Pattern":
        """From whole periods of channel numbers."""
        twice = np.tile(colours, (2, 2))
        cell = twice[: _period_of(twice), : _period_of(twice.T)]
        return cls(tuple("".join("RGB"[channel] for channel in row) for row in cell))

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        letters = re.sub(r"[-_]", "", text.strip().upper()).replace("BAYER", "")
        if letters in _BAYER_OF_FIRST_ROW:
            genicam = _BAYER_OF_FIRST_ROW[letters]
            raise UsageError(
                f"pattern '{printable(text)}' is ambiguous: it is {genicam} to GenICam and camera makers, "
                f"but {genicam[::-1]} to OpenCV. Give all four letters"
            )
        if letters.startswith("QUAD") and letters[4:] in BAYER_NAMES:
            return cls.from_colours(cls.parse(letters[4:]).colours.repeat(2, 0).repeat(2, 1))
        rows = re.split(r"[/,\s]+", _NAMED.get(letters, letters))
        if all(len(row) == 1 for row in rows):  # letters that are listed one by one, as in G,R,B,G
            rows = ["".join(rows)]
        side = math.isqrt(len(rows[0]))
        if len(rows) == 1 and side > 1 and side * side == len(rows[0]):
            rows = [rows[0][start : start + side] for start in range(0, side * side, side)]
        rectangular = len(rows) > 1 and len(set(map(len, rows))) == 1
        if not rectangular or set("".join(rows)) != set("RGB") or max(len(rows), len(rows[0])) > LONGEST_PERIOD:
            raise UsageError(
                f"unknown pattern '{printable(text)}'; use {', '.join(BAYER_NAMES)}, auto, xtrans, quad, "
                f"or up to {LONGEST_PERIOD} equal rows of R, G and B such as {_NAMED['QUAD']}"
            )
        return cls.from_colours(cls(tuple(rows)).colours)

    def __str__(self) -> str:
        return ("" if self.period == (2, 2) else "/").join(self.rows)

    @cached_property
    def period(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    @property
    def is_bayer(self) -> bool:
        return str(self) in BAYER_NAMES

    @cached_property
    def _family_and_origin(self) -> tuple[str, tuple[int, int]]:
        for family, usual in (("Bayer", RGGB), ("X-Trans", XTRANS), ("quad Bayer", QUAD)):
            for down, right in np.ndindex(self.period) if self.period == usual.period else ():
                if self.shifted(down, right) == usual:
                    return family, (down, right)
        return "{} x {} non-Bayer".format(*self.period), (0, 0)

    @property
    def family(self) -> str:
        return self._family_and_origin[0]

    @property
    def origin(self) -> tuple[int, int]:
        """The row and column at which the pattern starts as its family is usually written, such as RGGB."""
        return self._family_and_origin[1]

    def repeated_to(self, period: tuple[int, int]) -> "Pattern":
        """The same filter, written out for a larger cell."""
        return Pattern(tuple((row * period[1])[: period[1]] for row in (self.rows * period[0])[: period[0]]))

    @cached_property
    def colours(self) -> NDArray[np.intp]:
        return np.array([["RGB".index(letter) for letter in row] for row in self.rows])

    def shifted(self, down: int, right: int) -> "Pattern":
        """The pattern of a crop that starts this far in."""
        down, right = down % self.period[0], right % self.period[1]
        return Pattern(tuple(row[right:] + row[:right] for row in self.rows[down:] + self.rows[:down]))

    def as_shown(self, area: Region, orientation: Orientation) -> "Pattern":
        """From the corner of the stored samples to the top left of `area` stood upright."""
        return self.from_colours(orientation.show(self.shifted(*orientation.shown_corner(area)).colours))

    def as_stored(self, area: Region, orientation: Orientation) -> "Pattern":
        """The inverse of `as_shown`."""
        down, right = orientation.shown_corner(area)
        return self.from_colours(orientation.store(self.colours)).shifted(-down, -right)

    def sample(self, rgb: NDArray) -> NDArray:
        """What a sensor with this filter records of a full-colour picture."""
        mosaic = np.empty(rgb.shape[:2], rgb.dtype)
        down, across = self.period
        for (y, x), channel in np.ndenumerate(self.colours):
            mosaic[y::down, x::across] = rgb[y::down, x::across, channel]
        return mosaic


RGGB = Pattern(("RG", "GB"))
XTRANS, QUAD = (Pattern(tuple(_NAMED[name].split("/"))) for name in ("XTRANS", "QUAD"))
