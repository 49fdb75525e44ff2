"""Arranges a comparison's scores as tables of text cells, independent of the output format."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from demosaic.core.text import printable
from demosaic.evaluate.scoring.candidates import Candidate
from demosaic.evaluate.scoring.results import Column, Comparison, ResultGroup
from demosaic.evaluate.scoring.statistics import CONFIDENCE, Summary, summarise, winners

FAILED = "failed"


class Cell(NamedTuple):
    """A table cell: a number or a name, and whether it is the best or second-best score."""

    text: str
    best: bool = False
    second: bool = False


class Table(NamedTuple):
    """One table. `groups`, if any, are upper headings that each span an equal number of the columns after the first."""

    title: str
    header: list[str]
    body: list[list[Cell]]
    footer: list[Cell] | None = None
    groups: Sequence[str] = ()

    @property
    def group_width(self) -> int:
        """The number of columns under each of `groups`."""
        return (len(self.header) - 1) // len(self.groups)

    @property
    def flat_header(self) -> list[str]:
        """The header with each group's name as a prefix, for formats that have only one row of headings."""
        if not self.groups:
            return self.header
        names = (f"{self.groups[index // self.group_width]}: {name}" for index, name in enumerate(self.header[1:]))
        return [self.header[0], *names]

    @property
    def marks_second(self) -> bool:
        """Whether any cell is marked as second best, so that the legend must explain the mark."""
        return any(cell.second for row in self.body for cell in row)


def number(value: float, column: Column, sign: str = "") -> str:
    """Formats a value with its column's decimals, or as a dash if it is NaN."""
    return "-" if math.isnan(value) else f"{value:{sign}.{column.decimals}f}"


def _titled(title: str, results: ResultGroup) -> str:
    return f"{title}, {results.title}" if results.title else title


def _mean(results: ResultGroup, candidate: Candidate, summary: Summary, column: Column) -> Cell:
    return Cell(number(summary.mean, column) if results.scored(candidate) else FAILED, summary.best)


def overview_table(comparison: Comparison) -> Table:
    """Returns the table of means, with a row per method and a column per data set, noise level and metric.

    A mean over only some of the pictures states how many.
    """
    groups, body = comparison.groups(), [[Cell(printable(each.heading))] for each in comparison.candidates]
    for results in groups:
        for column in comparison.columns:
            for row, candidate, summary in zip(body, comparison.candidates, summarise(results, column), strict=True):
                cell, scored = _mean(results, candidate, summary, column), results.scored(candidate)
                share = f" ({scored} of {len(results.rows)})" if 0 < scored < len(results.rows) else ""
                row.append(Cell(cell.text + share, summary.best, summary.second))
    header = ["method", *(column.short for _ in groups for column in comparison.columns)]
    return Table("Means over the pictures", header, body, groups=[each.title for each in groups if each.title])


def summary_table(results: ResultGroup, column: Column) -> Table:
    """Returns a table of each candidate's mean, its spread, and its gap to the best with a confidence interval."""
    body = []
    for candidate, each in zip(results.candidates, summarise(results, column), strict=True):
        ends = (number(each.difference + side * each.margin, column, "+") for side in (-1, 1))
        interval = "-" if each.best or math.isnan(each.margin) else " to ".join(ends)
        spread = number(each.deviation, column), number(each.interquartile_range, column)
        figures = *spread, str(each.wins), number(each.difference, column, "+"), interval
        mean = _mean(results, candidate, each, column)
        body.append([Cell(printable(candidate.heading)), Cell(str(each.pictures)), mean, *map(Cell, figures)])
    header = ["method", "pictures", "average", "std dev", "IQR", "wins", "against best"]
    return Table(_titled(f"Summary of {column.title}", results), [*header, f"paired {CONFIDENCE:.0%} interval"], body)


def picture_table(results: ResultGroup, column: Column) -> Table:
    """Returns a table with a row per picture and a column per candidate."""
    matrix, candidates, body = results.matrix(column), results.candidates, []
    for (label, row), values, marks in zip(results.rows.items(), matrix, winners(results, column, matrix), strict=True):
        texts = (
            number(value, column) if each.name in row else FAILED
            for each, value in zip(candidates, values, strict=True)
        )
        body.append([Cell(printable(label)), *map(Cell, texts, marks)])
    means = (_mean(results, *pair, column) for pair in zip(candidates, summarise(results, column), strict=True))
    header = ["image", *(printable(each.heading) for each in candidates)]
    return Table(_titled(column.title, results), header, body, [Cell("mean"), *means])


def detailed_tables(comparison: Comparison) -> list[Table]:
    """Returns a table of pictures for each group and metric, preceded by a summary if there are several pictures.

    The summary comes first, so that the last line printed is the mean.
    """
    return [
        make(results, column)
        for results in comparison.groups()
        for column in comparison.columns
        for make in ([summary_table, picture_table] if len(results.rows) > 1 else [picture_table])
    ]


def tables_of(comparison: Comparison, which: str | None = None) -> list[Table]:
    """Returns the tables that `which` names: "means", "pictures" or "all".

    The default is "pictures" for one group of results, and "means" for several.
    """
    which = which or ("means" if len(comparison.groups()) > 1 else "pictures")
    means = [overview_table(comparison)] if which != "pictures" else []
    return means + (detailed_tables(comparison) if which != "means" else [])
