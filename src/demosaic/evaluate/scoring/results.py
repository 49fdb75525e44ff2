"""The scores that a comparison collects, by metric, picture, noise level and candidate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import unknown
from demosaic.core.text import printable
from demosaic.evaluate.inputs.references import ReferenceImage
from demosaic.evaluate.scoring.candidates import Candidate
from demosaic.evaluate.scoring.metrics import JUST_NOTICEABLE, Score
from demosaic.evaluate.scoring.protocol import Protocol

Scores = dict[str, float]


@dataclass(frozen=True)
class Column:
    """One column of scores. `short` is its heading in a narrow table, and `measure(score, seconds)` gives its value."""

    key: str
    title: str
    short: str
    measure: Callable[[Score, float], float]
    higher_is_better: bool = False
    decimals: int = 2


def _column(key: str, title: str, short: str, **style: Any) -> Column:
    return Column(key, title, short, lambda score, _: getattr(score, key), **style)


def _per_channel(key: str, attribute: str, short: str, unit: str = "", **style: Any) -> list[Column]:
    def column(channel: int, name: str) -> Column:
        titles = f"{short} of {name}{unit}", f"{short} {name[0].upper()}"
        return Column(f"{key}_{name[0]}", *titles, lambda score, _: getattr(score, attribute)[channel], **style)

    return [column(channel, name) for channel, name in enumerate(("red", "green", "blue"))]


CPSNR = _column("cpsnr", "CPSNR (dB)", "CPSNR", higher_is_better=True)
SECONDS = Column("seconds", "CPU time (s)", "CPU s", lambda _, seconds: seconds, decimals=3)
MSE = _per_channel("mse", "mse", "MSE")
METRICS = {
    "cpsnr": [CPSNR],
    "psnr": _per_channel("psnr", "psnr", "PSNR", " (dB)", higher_is_better=True),
    "mse": MSE,
    "ssim": [_column("ssim", "SSIM", "SSIM", higher_is_better=True, decimals=4)],
    "delta-e": [
        _column("delta_e", "Mean delta E", "Delta E"),
        _column("noticeable", f"Share of pixels with delta E above {JUST_NOTICEABLE}", "Noticeable", decimals=4),
    ],
    "edge-rmsd": [
        _column("edge_rmsd", "RMSD on edges", "Edge RMSD"),
        *_per_channel("edge_rmsd", "edge_rmsd_by_channel", "Edge RMSD"),
    ],
    "zipper": [_column("zipper", "Share of pixels with a zipper", "Zipper", decimals=4)],
    "time": [SECONDS],
}


def columns_for(text: str) -> list[Column]:
    """Returns the columns for a list of metrics such as `cpsnr,ssim`."""
    columns = []
    for name in text.lower().replace("_", "-").replace(" ", "").split(","):
        if name != "all" and name not in METRICS:
            raise unknown("metric", name, [*METRICS, "all"])
        columns += [column for key, group in METRICS.items() if name in (key, "all") for column in group]
    return list(dict.fromkeys(columns))


class Failure(NamedTuple):
    """The reason why a candidate has no scores for a picture. If `method` is None, the picture itself is at fault."""

    reference: ReferenceImage
    noise: float
    method: str | None
    cause: str

    def __str__(self) -> str:
        culprit = f"{printable(self.method)} failed: " if self.method else ""
        cause = self.cause.replace(f"method '{printable(self.method or '')}' ", "it ", 1)
        return f"{printable(self.reference.path)}: {culprit}{cause}"


@dataclass
class ResultGroup:
    """The scores of pictures that are averaged together.

    `rows` is keyed by picture and candidate, and omits failures.
    """

    title: str
    set_name: str | None
    noise: float
    candidates: list[Candidate]
    rows: dict[str, dict[str, Scores]]

    def matrix(self, column: Column) -> NDArray:
        """Returns the scores as a pictures x candidates array, with NaN where there is no score."""
        return np.array(
            [
                [row.get(each.name, {}).get(column.key, math.nan) for each in self.candidates]
                for row in self.rows.values()
            ]
        )

    def scored(self, candidate: Candidate) -> int:
        """Returns the number of pictures on which the candidate has scores."""
        return sum(candidate.name in row for row in self.rows.values())


@dataclass
class Comparison:
    """The candidates, metrics and protocol of a comparison, with its scores so far.

    `scores` is keyed by (picture, noise level) and then by candidate.
    """

    candidates: list[Candidate]
    columns: list[Column]
    protocol: Protocol
    scores: dict[tuple[ReferenceImage, float], dict[str, Scores]] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)

    @property
    def recorded(self) -> list[Column]:
        """The requested columns, plus those that CSV and JSON always include."""
        return list(dict.fromkeys([CPSNR, *MSE, *self.columns]))

    @property
    def references(self) -> list[ReferenceImage]:
        """The pictures that have scores."""
        return list(dict.fromkeys(reference for reference, _ in self.scores))

    def groups(self, by_set: bool = True) -> list[ResultGroup]:
        """Groups the results by data set and noise level. Each title names what distinguishes its group."""
        rows: dict[tuple[str | None, float], dict[str, dict[str, Scores]]] = {}
        for (reference, noise), scores in self.scores.items():
            rows.setdefault((reference.set_name if by_set else None, noise), {})[reference.label] = scores
        several_sets, several_levels = len({name for name, _ in rows}) > 1, len(self.protocol.noise_levels) > 1

        def title(name: str | None, noise: float) -> str:
            return ", ".join([printable(name or "")] * several_sets + [f"noise {noise:g}"] * several_levels)

        return [ResultGroup(title(*key), *key, self.candidates, each) for key, each in rows.items()]
