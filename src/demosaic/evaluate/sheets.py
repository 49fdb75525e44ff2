"""A comparison laid out as rows of text, for each table format to dress."""

import math
from typing import NamedTuple

from demosaic.core.text import printable
from demosaic.evaluate.columns import Column
from demosaic.evaluate.comparison import Comparison
from demosaic.evaluate.summary import CONFIDENCE, summarise, winners


class Cell(NamedTuple):
    text: str
    best: bool = False


class Sheet(NamedTuple):
    title: str
    header: list[str]
    body: list[list[Cell]]
    footer: list[Cell] | None = None


def number(value: float, column: Column, sign: str = "") -> str:
    return "-" if math.isnan(value) else f"{value:{sign}.{column.decimals}f}"


def summary_sheet(comparison: Comparison, column: Column) -> Sheet:
    body = []
    for contender, each in zip(comparison.contenders, summarise(comparison, column), strict=True):
        ends = (number(each.difference + side * each.margin, column, "+") for side in (-1, 1))
        interval = "-" if each.best or math.isnan(each.margin) else " to ".join(ends)
        spread = number(each.deviation, column), number(each.interquartile_range, column)
        figures = *spread, str(each.wins), number(each.difference, column, "+"), interval
        mean = Cell(number(each.mean, column), each.best)
        body.append([Cell(printable(contender.heading)), Cell(str(each.pictures)), mean, *map(Cell, figures)])
    header = [
        "method",
        "pictures",
        "average",
        "std dev",
        "IQR",
        "wins",
        "against best",
        f"paired {CONFIDENCE:.0%} interval",
    ]
    return Sheet(f"Summary of {column.title}", header, body)


def picture_sheet(comparison: Comparison, column: Column) -> Sheet:
    matrix = comparison.matrix(column)
    body = [
        [
            Cell(printable(label)),
            *(Cell(number(value, column), best) for value, best in zip(values, marks, strict=True)),
        ]
        for label, values, marks in zip(comparison.rows, matrix, winners(comparison, column, matrix), strict=True)
    ]
    footer = [Cell("mean"), *(Cell(number(each.mean, column), each.best) for each in summarise(comparison, column))]
    return Sheet(column.title, ["image", *(printable(each.heading) for each in comparison.contenders)], body, footer)


def sheets(comparison: Comparison) -> list[Sheet]:
    """A summary needs more than one picture. It comes first, so that the mean is the last line printed."""
    makers = [summary_sheet, picture_sheet] if len(comparison.rows) > 1 else [picture_sheet]
    return [make(comparison, column) for column in comparison.columns for make in makers]
