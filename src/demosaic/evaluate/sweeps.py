"""Turns `cubic-spline:window=3/5/7` into one method for each value."""

import math
from itertools import product
from typing import NamedTuple

from demosaic.core.errors import UsageError
from demosaic.core.text import printable

MOST_SETTINGS = 1000


class SweepPoint(NamedTuple):
    """One setting's place on a plot. `series` names the method with those of its settings that stay the same."""

    series: str
    parameter: str
    value: float


def _values(part: str) -> list[str]:
    key, equals, values = part.partition("=")
    if not (equals and key.strip().isidentifier()):  # a name, or a path with slashes of its own
        return [part]
    return [f"{key}={value.strip()}" for value in values.split("/")]


def _point(parts: tuple[str, ...], index: int) -> SweepPoint | None:
    key, _, value = parts[index].partition("=")
    try:
        return SweepPoint(":".join(parts[:index] + parts[index + 1 :]), key.strip(), float(value))
    except ValueError:
        return None


def expand(text: str) -> dict[str, list[SweepPoint]]:
    """Every combination of the values, by its name, with a point for each parameter that is swept."""
    name, *settings = text.split(":")
    choices = [[name], *map(_values, settings)]
    if math.prod(map(len, choices)) > MOST_SETTINGS:
        raise UsageError(f"the sweep of {printable(name)} has more than {MOST_SETTINGS} settings")
    swept = [index for index, values in enumerate(choices) if len(values) > 1]
    return {
        ":".join(parts): [point for index in swept if (point := _point(parts, index))] for parts in product(*choices)
    }
