"""The figures of a comparison, by data set and level of noise."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.text import printable
from demosaic.evaluate.columns import CPSNR, MSE, Column
from demosaic.evaluate.contenders import Contender
from demosaic.evaluate.protocol import Protocol
from demosaic.evaluate.truths import Truth

Figures = dict[str, float]


class Failure(NamedTuple):
    """Why a contender has no figures for a picture. With no `method`, the picture itself is at fault."""

    truth: Truth
    noise: float
    method: str | None
    cause: str

    def __str__(self) -> str:
        culprit = f"{printable(self.method)} failed: " if self.method else ""
        cause = self.cause.replace(f"method '{printable(self.method or '')}' ", "it ", 1)
        return f"{printable(self.truth.path)}: {culprit}{cause}"


@dataclass
class Results:
    """The pictures that share a mean. `rows` is by picture and then by contender, and lacks one that failed."""

    title: str
    set_name: str | None
    noise: float
    contenders: list[Contender]
    rows: dict[str, dict[str, Figures]]

    def matrix(self, column: Column) -> NDArray:
        """Pictures x contenders, with NaN where there is no figure."""
        return np.array(
            [
                [row.get(each.name, {}).get(column.key, math.nan) for each in self.contenders]
                for row in self.rows.values()
            ]
        )

    def scored(self, contender: Contender) -> int:
        """On how many of the pictures the contender has figures."""
        return sum(contender.name in row for row in self.rows.values())


@dataclass
class Comparison:
    """What is compared and how, with the figures so far: by picture and level of noise, and then by contender."""

    contenders: list[Contender]
    columns: list[Column]
    protocol: Protocol
    figures: dict[tuple[Truth, float], dict[str, Figures]] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)

    @property
    def recorded(self) -> list[Column]:
        """The columns asked for, and those that data formats always have."""
        return list(dict.fromkeys([CPSNR, *MSE, *self.columns]))

    @property
    def truths(self) -> list[Truth]:
        """The pictures that have figures."""
        return list(dict.fromkeys(truth for truth, _ in self.figures))

    def groups(self, by_set: bool = True) -> list[Results]:
        """The results for each set and level of noise. A title names what tells a group from the others."""
        rows: dict[tuple[str | None, float], dict[str, dict[str, Figures]]] = {}
        for (truth, noise), figures in self.figures.items():
            rows.setdefault((truth.set_name if by_set else None, noise), {})[truth.label] = figures
        several_sets, several_levels = len({name for name, _ in rows}) > 1, len(self.protocol.noise_levels) > 1

        def title(name: str | None, noise: float) -> str:
            return ", ".join([printable(name or "")] * several_sets + [f"noise {noise:g}"] * several_levels)

        return [Results(title(*key), *key, self.contenders, each) for key, each in rows.items()]
