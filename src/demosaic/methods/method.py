"""The records that describe a method, its parameters, and a choice of method with its arguments."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from demosaic.core.errors import UsageError
from demosaic.core.text import printable


class Filters(NamedTuple):
    """The spectral response of a pattern's filters. `weights` has a row per filter and a column per channel of light.

    `grey` is the typical light, whose brightness carries the fine detail. `shown` lists the channels that go into the
    result.
    """

    weights: tuple[tuple[float, ...], ...]
    grey: tuple[float, ...]
    shown: tuple[int, ...] = (0, 1, 2)


@dataclass(frozen=True)
class Parameter:
    """A method's numeric parameter, of the same type as its default. `widens_halo` marks an odd window width."""

    name: str
    default: float
    lowest: float
    highest: float
    description: str
    widens_halo: bool = False

    def parse(self, text: str) -> float:
        try:
            value = type(self.default)({"true": "1", "false": "0"}.get(text.lower(), text))
            if self.lowest <= value <= self.highest and not (self.widens_halo and value % 2 == 0):
                return value
        except ValueError:
            pass
        kind = "an odd number" if self.widens_halo else "a whole number" if type(self.default) is int else "a number"
        span = f" from {self.lowest} to {self.highest}" if math.isfinite(self.highest - self.lowest) else ""
        raise UsageError(f"{self.name} must be {kind}{span}, not '{printable(text)}'")


MEDIAN = Parameter("median", 0, 0, 10, "passes of the colour-difference median, after the method")
# A user's function or module is told the noise through the parameter of this name.
SIGMA = "sigma"
PASSES = Parameter("passes", 1, 1, 8, "results for this many flips and turns are averaged, at as many times the cost")


@dataclass(frozen=True)
class Method:
    """A demosaicking method. A built-in one lives in the module of its name, and any other supplies a `function`.

    `halo` is how many pixels of context a `function` needs on each side; with None it gets the whole picture. The
    engine derives a built-in method's halo, so there the number is only informative. A method is for Bayer patterns,
    unless it sets `any_pattern` or lists its `families`. With `curve`, linear light is companded before the method and
    expanded after it. `binning` is the side of the block of samples that becomes one pixel.
    """

    name: str
    description: str
    citation: str
    halo: int | None
    parameters: tuple[Parameter, ...] = ()
    function: Callable[..., Any] | None = None
    any_pattern: bool = False
    curve: bool = True
    binning: int = 1
    _: KW_ONLY
    families: tuple[str, ...] = ("Bayer",)
    # The names of the weight files that the method loads.
    weights: tuple[str, ...] = ()
    # The size of the cell that the method works on, if that is larger than the pattern's.
    period: tuple[int, int] | None = None
    keeps_mosaic: bool = False
    # When integer samples are only interpolated, ties are rounded up instead of to even.
    halves_up: bool = False
    # The Python file that a user's `function` came from.
    source: str | None = None
    # Whether the method also accepts filters other than red, green and blue.
    any_filters: bool = False
    # Whether the parameter `sigma` stands for the standard deviation of the mosaic's noise.
    takes_noise: bool = False

    def suits(self, family: str) -> bool:
        # The family of any other RGB pattern is named "non-Bayer", so it ends in "Bayer" too.
        is_rgb = family.endswith(("Bayer", "X-Trans"))
        if not (is_rgb or self.any_filters or self.function):
            return False
        return self.any_pattern or family in self.families

    @property
    def scope(self) -> str:
        """The patterns that the method accepts, in words for a message."""
        return "red, green and blue filters" if self.any_pattern else " and ".join(self.families)


@dataclass(frozen=True)
class Choice:
    method: Method
    arguments: Mapping[str, float]
    median: int = 0
    # Whether a stated noise level is to replace `sigma`. It is not, if the user has given `sigma` a value.
    takes_noise: bool = False

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        defaults = {parameter.name: parameter.default for parameter in (*self.method.parameters, MEDIAN)}
        given = {**self.arguments, MEDIAN.name: self.median}
        if self.method.takes_noise and not self.takes_noise:
            defaults[SIGMA] = math.nan  # A fixed sigma matters even if it equals the default.
        changed = [f"{name}={value}" for name, value in given.items() if value != defaults[name]]
        return ":".join([self.method.name, *changed])

    @property
    def halo(self) -> int:
        windows = (self.arguments[parameter.name] for parameter in self.method.parameters if parameter.widens_halo)
        return (self.method.halo or 0) + self.median + sum(int(window) // 2 for window in windows)
