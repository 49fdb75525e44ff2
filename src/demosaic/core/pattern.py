"""Filter patterns: their names, what each filter passes, and how a crop, flip or turn changes them."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from string import ascii_lowercase

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError
from demosaic.core.geometry import Orientation, Region
from demosaic.core.text import printable

BAYER_NAMES = ("RGGB", "GRBG", "GBRG", "BGGR")
LONGEST_PERIOD = 12
# Each filter's transmission of red, green and blue, scaled so that grey gives the same sample under every filter. The
# exception is I, which passes only infrared. On a sensor that has I, the other filters pass infrared too.
WEIGHTS = {
    "R": (1, 0, 0),
    "G": (0, 1, 0),
    "B": (0, 0, 1),
    "C": (0, 1 / 2, 1 / 2),
    "M": (1 / 2, 0, 1 / 2),
    "Y": (1 / 2, 1 / 2, 0),
    "W": (1 / 3, 1 / 3, 1 / 3),
    "I": (0, 0, 0),
}
_FILTER_NAMES = dict(zip(WEIGHTS, "red green blue cyan magenta yellow white infrared".split(), strict=True))
_NAMED = {
    "XTRANS": "GGRGGB/GGBGGR/BRGRBG/GGBGGR/GGRGGB/RBGBRG",
    "QUAD": "RRGG/RRGG/GGBB/GGBB",
    "RGBIR": "BGRG/GIGI/RGBG/GIGI",
    "POLAR": "90,45/135,0",
}
_BAYER_OF_FIRST_ROW = {name[:2]: name for name in BAYER_NAMES}
_ADVICE = (
    f"use {', '.join(BAYER_NAMES)}, auto, xtrans, quad, RCCB, RYYB, rgb-ir, polar, up to {LONGEST_PERIOD} equal rows "
    f"of the letters {''.join(WEIGHTS)} such as CY/GM, or rows of angles such as {_NAMED['POLAR']}"
)


def _period_of(sites: NDArray) -> int:
    """Returns the smallest number of rows after which the array repeats."""
    return next(step for step in range(1, len(sites) + 1) if np.array_equal(sites[step:], sites[:-step]))


def _shortest_cell(indices: NDArray, letters: str) -> tuple[str, ...]:
    """Returns the smallest repeating cell as rows of letters. `indices` into `letters` must cover whole periods."""
    twice = np.tile(indices, (2, 2))
    return tuple("".join(letters[index] for index in row) for row in twice[: _period_of(twice), : _period_of(twice.T)])


def _rows_of_letters(name: str) -> list[str]:
    rows = re.split(r"[/,\s]+", name)
    if all(len(row) == 1 for row in rows):  # The letters are listed one by one, as in G,R,B,G.
        rows = ["".join(rows)]
    if len(rows) > 1:
        return rows
    # In makers' names such as RCCB and RCCG, C stands for clear.
    letters = rows[0].replace("C", "W") if re.fullmatch("[RGBC]{4}", rows[0]) else rows[0]
    side = math.isqrt(len(letters))
    return re.findall("." * side, letters) if side > 1 and side * side == len(letters) else rows


def _rows_of_angles(name: str) -> tuple[list[str], tuple[float, ...]]:
    """Parses rows of polariser angles, and returns rows of letters and the sorted angles.

    The letter `a` stands for the smallest angle, `b` for the next, and so on. Both results are empty for invalid text.
    """
    try:
        grid = [[float(each) % 180 for each in re.split(r"[,\s]+", row.strip())] for row in name.split("/")]
    except ValueError:
        return [], ()
    if len(grid) == 1 and len(grid[0]) == 4:
        grid = [grid[0][:2], grid[0][2:]]
    angles = sorted({angle for row in grid for angle in row})
    if len(angles) > len(ascii_lowercase) or not all(map(math.isfinite, angles)):
        return [], ()
    return ["".join(ascii_lowercase[angles.index(angle)] for angle in row) for row in grid], tuple(angles)


@dataclass(frozen=True)
class Pattern:
    """One period of a sensor's filter array, as rows of letters: those of WEIGHTS, or a, b, c... for polarisers.

    `angles` has the polarisers' angles in degrees, in the order of their letters.
    """

    rows: tuple[str, ...]
    angles: tuple[float, ...] = ()

    @classmethod
    def from_colors(cls, colors: NDArray) -> "Pattern":
        """Returns the pattern of an array of channel numbers (0 red, 1 green, 2 blue) that covers whole periods."""
        return cls(_shortest_cell(colors, "RGB"))

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        name = re.sub(r"_|-(?!\d)", "", text.strip().upper()).replace("BAYER", "")
        if name in _BAYER_OF_FIRST_ROW:
            genicam = _BAYER_OF_FIRST_ROW[name]
            raise UsageError(
                f"pattern '{printable(text)}' is ambiguous: it is {genicam} to GenICam and camera makers, "
                f"but {genicam[::-1]} to OpenCV. Give all four letters"
            )
        if name.startswith("QUAD") and name[4:] in BAYER_NAMES:
            return cls.from_colors(cls.parse(name[4:]).colors.repeat(2, 0).repeat(2, 1))
        name = _NAMED.get(name, name)
        rows, angles = _rows_of_angles(name) if re.search(r"\d", name) else (_rows_of_letters(name), ())
        rectangular = len(rows) > 1 and len(set(map(len, rows))) == 1
        known = angles or set("".join(rows)) <= set(WEIGHTS)
        if not (rectangular and known and 0 < len(rows[0]) <= LONGEST_PERIOD and len(rows) <= LONGEST_PERIOD):
            raise UsageError(f"unknown pattern '{printable(text)}'; {_ADVICE}")
        pattern = cls(tuple(rows), angles)
        if not pattern.is_rgb and (reason := pattern._why_unusable()):
            raise UsageError(f"pattern '{printable(text)}' {reason}; {_ADVICE}")
        return pattern._with_sites(pattern.filter_indices)

    def _why_unusable(self) -> str | None:
        """Returns the reason why three channels cannot be reconstructed from these filters, or None if they can."""
        if np.linalg.matrix_rank(self.weights, tol=1e-3) == 3:
            return None
        if self.is_polarised:
            return "cannot give the Stokes values, which take three different angles"
        unseen = [name for column, name in enumerate(("red", "green", "blue")) if not self.weights[:, column].any()]
        if unseen:
            return f"cannot give three colours, as none of its filters passes {' or '.join(unseen)}"
        return "cannot give three colours, which take three filters of which none is a mixture of the others"

    def _with_sites(self, indices: NDArray) -> "Pattern":
        return Pattern(_shortest_cell(indices, self.filters), self.angles)

    def __str__(self) -> str:
        if self.is_polarised:
            return "/".join(",".join(f"{self.angles[index]:g}" for index in row) for row in self.filter_indices)
        return ("" if self.period == (2, 2) and self.is_rgb else "/").join(self.rows)

    @cached_property
    def period(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    @cached_property
    def filters(self) -> str:
        """The letters of the distinct filters, such as RGB or RGBI."""
        used = "".join(self.rows)
        return "".join(letter for letter in (ascii_lowercase if self.angles else WEIGHTS) if letter in used)

    @property
    def filter_names(self) -> list[str]:
        return [f"{angle:g} degrees" for angle in self.angles] or [_FILTER_NAMES[letter] for letter in self.filters]

    @cached_property
    def filter_indices(self) -> NDArray[np.intp]:
        """For each site, the index of its filter in `filters`."""
        return np.array([[self.filters.index(letter) for letter in row] for row in self.rows])

    def filters_at(self, rows: NDArray, columns: NDArray) -> NDArray[np.intp]:
        """Returns the `filter_indices` at these rows and columns of the mosaic, as rows x columns."""
        return self.filter_indices[rows % self.period[0]][:, columns % self.period[1]]

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """A row for each of `filters`: its response to red, green and blue, or to the Stokes values S0, S1 and S2."""
        if self.is_polarised:
            doubled = np.radians(self.angles) * 2
            return np.column_stack([np.ones_like(doubled), np.cos(doubled), np.sin(doubled)]).round(15) / 2
        return np.array([WEIGHTS[letter] for letter in self.filters], np.float64)

    @cached_property
    def colors(self) -> NDArray[np.intp]:
        """The channel of each site: 0 for red, 1 for green, 2 for blue. Any other filter raises an `InputError`."""
        if not set(self.filters) <= set("RGB"):
            raise InputError(f"the pattern is {self.family}, and this needs red, green and blue filters")
        return np.array([["RGB".index(letter) for letter in row] for row in self.rows])

    @property
    def is_bayer(self) -> bool:
        return str(self) in BAYER_NAMES

    @property
    def is_rgb(self) -> bool:
        """Whether the pattern has red, green and blue filters, and no others."""
        return self.filters == "RGB"

    @property
    def is_polarised(self) -> bool:
        return bool(self.angles)

    @property
    def has_infrared(self) -> bool:
        return "I" in self.filters

    @cached_property
    def _family_and_origin(self) -> tuple[str, tuple[int, int]]:
        for family, usual in FAMILIES.items():
            for down, right in np.ndindex(self.period) if self.period == usual.period else ():
                if self.shifted(down, right) == usual:
                    return family, (down, right)
        kind = "non-Bayer" if self.is_rgb else "polarisation" if self.is_polarised else self.filters
        return "{} x {} {}".format(*self.period, kind), (0, 0)

    @property
    def family(self) -> str:
        return self._family_and_origin[0]

    @property
    def origin(self) -> tuple[int, int]:
        """The row and column at which this pattern reads as its family is usually written, such as RGGB for Bayer."""
        return self._family_and_origin[1]

    def repeated_to(self, period: tuple[int, int]) -> "Pattern":
        """Returns the same pattern, written out over a larger cell."""
        rows = (self.rows * period[0])[: period[0]]
        return Pattern(tuple((row * period[1])[: period[1]] for row in rows), self.angles)

    def shifted(self, down: int, right: int) -> "Pattern":
        """Returns the pattern of a crop that starts `down` rows and `right` columns in."""
        down, right = down % self.period[0], right % self.period[1]
        return Pattern(tuple(row[right:] + row[:right] for row in self.rows[down:] + self.rows[:down]), self.angles)

    def transposed(self) -> "Pattern":
        return Pattern(tuple(map("".join, zip(*self.rows, strict=True))), self.angles)

    @lru_cache(maxsize=1024)  # noqa: B019 - patterns are few, and equal ones share their results
    def nearest(self, index: int) -> tuple[tuple[int, int], ...]:
        """Returns the offsets (down, right) from site (0, 0) to the nearest sites that have the filter `index`.

        These are all such sites in the smallest square round (0, 0) that contains any.
        """
        down, across = self.period
        for radius in range(max(self.period)):
            square = product(range(-radius, radius + 1), repeat=2)
            if found := tuple((y, x) for y, x in square if self.filter_indices[y % down, x % across] == index):
                break
        return found

    def as_shown(self, area: Region, orientation: Orientation) -> "Pattern":
        """Converts the pattern of the stored samples to the pattern of `area` once that is turned upright."""
        return self._with_sites(orientation.show(self.shifted(*orientation.shown_corner(area)).filter_indices))

    def as_stored(self, area: Region, orientation: Orientation) -> "Pattern":
        """Converts the pattern of the upright `area` to the pattern of the stored samples. It reverses `as_shown`."""
        down, right = orientation.shown_corner(area)
        return self._with_sites(orientation.store(self.filter_indices)).shifted(-down, -right)

    def sample(self, picture: NDArray, infrared: NDArray | float = 0.0) -> NDArray:
        """Returns the mosaic that a sensor with this pattern would record of `picture`, in the picture's dtype.

        `picture` holds RGB, or Stokes values for polarisers. If the pattern has infrared sites, `infrared` is added to
        every site.
        """
        mosaic = np.empty(picture.shape[:2], picture.dtype if self.is_rgb else np.float64)
        down, across = self.period
        for (y, x), index in np.ndenumerate(self.filter_indices):
            light = picture[y::down, x::across]
            mosaic[y::down, x::across] = light[..., index] if self.is_rgb else light @ self.weights[index]
        if self.has_infrared:
            mosaic += infrared
        if mosaic.dtype != picture.dtype and picture.dtype.kind != "f":
            mosaic = np.rint(mosaic).clip(np.iinfo(picture.dtype).min, np.iinfo(picture.dtype).max)
        return mosaic.astype(picture.dtype, copy=False)


RGGB = Pattern(("RG", "GB"))
XTRANS, QUAD, RGB_IR = (Pattern(tuple(_NAMED[name].split("/"))) for name in ("XTRANS", "QUAD", "RGBIR"))
# The named patterns, each as it is usually written. A family is one of these patterns in any phase.
FAMILIES = {
    "Bayer": RGGB,
    "X-Trans": XTRANS,
    "quad Bayer": QUAD,
    "RCCB": Pattern(("RW", "WB")),
    "RYYB": Pattern(("RY", "YB")),
    "CYGM": Pattern(("CY", "GM")),
    "RGBW": Pattern(("WBWG", "BWGW", "WGWR", "GWRW")),
    "RGB-IR": RGB_IR,
    "polarisation": Pattern(("cb", "da"), (0.0, 45.0, 90.0, 135.0)),
}
