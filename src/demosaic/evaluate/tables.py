"""A comparison as a plain table, Markdown, LaTeX, CSV or JSON. Names stay text in each."""

import csv
import io
import json
import math
import re
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from demosaic.core.text import printable
from demosaic.evaluate.comparison import Comparison
from demosaic.evaluate.sheets import Cell, Sheet, sheets
from demosaic.evaluate.summary import summarise

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def _rows(sheet: Sheet, dress: Callable[[Cell], str]) -> list[list[str]]:
    rows = [list(map(Cell, sheet.header)), *sheet.body, *([sheet.footer] if sheet.footer else [])]
    return [list(map(dress, row)) for row in rows]


def _aligned(rows: list[list[str]], gap: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [gap.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]


def as_table(comparison: Comparison) -> str:
    lines = [comparison.protocol + " * marks the best."]
    for sheet in sheets(comparison):
        lines += ["", sheet.title, *_aligned(_rows(sheet, lambda cell: cell.text + ("*" if cell.best else " ")), " ")]
    return "\n".join(lines) + "\n"


def _in_markdown(cell: Cell) -> str:
    text = re.sub(r"[\\`*_\[\]|~$!&<>]", lambda match: _ENTITIES.get(match[0], "\\" + match[0]), cell.text)
    return f"**{text}**" if cell.best else text


def as_markdown(comparison: Comparison) -> str:
    lines = [comparison.protocol + " The best is bold."]
    for sheet in sheets(comparison):
        header, *body = _rows(sheet, _in_markdown)
        rule = [":--", *["--:"] * (len(header) - 1)]
        lines += ["", sheet.title, "", *(f"| {line} |" for line in _aligned([header, rule, *body], " | "))]
    return "\n".join(lines) + "\n"


def _in_latex(cell: Cell) -> str:
    text = r"$\infty$" if cell.text == "inf" else "".join(_LATEX.get(character, character) for character in cell.text)
    return rf"\textbf{{{text}}}" if cell.best else text


def as_latex(comparison: Comparison) -> str:
    lines = []
    for sheet in sheets(comparison):
        header, *body = (rf"{line} \\" for line in _aligned(_rows(sheet, _in_latex), " & "))
        if sheet.footer:
            body.insert(-1, r"\hline")
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_in_latex(Cell(f'{sheet.title}. {comparison.protocol}'))}}}",
        ]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * (len(sheet.header) - 1)}}}",
            r"\hline",
            header,
            r"\hline",
            *body,
            r"\hline",
        ]
        lines += [r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _records(comparison: Comparison) -> list[dict[str, Any]]:
    return [
        {
            "image": label,
            "method": each.name,
            **{column.key: row[each.name][column.key] for column in comparison.recorded},
            "kind": each.kind,
        }
        for label, row in comparison.rows.items()
        for each in comparison.contenders
        if each.name in row
    ]


def _protocol(comparison: Comparison) -> dict[str, Any]:
    sensor = comparison.sensor
    kind = "camera" if sensor.camera else "bare"
    return {"pattern": str(sensor.pattern), "border": comparison.border, "sensor": kind, "electrons": sensor.electrons}


def _in_csv(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run these as formulas
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    return value


def as_csv(comparison: Comparison) -> str:
    records, text = [record | _protocol(comparison) for record in _records(comparison)], io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [records[0].keys(), *(map(_in_csv, each.values()) for each in records)]
    )
    return text.getvalue()


def _in_json(value: Any) -> Any:
    """JSON has no infinity. The string is one that Python's float() and JavaScript's Number() both read."""
    if isinstance(value, dict):
        return {key: _in_json(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_in_json, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def as_json(comparison: Comparison) -> str:
    summary = [
        {"method": contender.name, "kind": contender.kind, "metric": column.key, **asdict(each)}
        for column in comparison.columns
        for contender, each in zip(comparison.contenders, summarise(comparison, column), strict=True)
    ]
    protocol = {**_protocol(comparison), "text": comparison.protocol}
    return (
        json.dumps(_in_json({"protocol": protocol, "results": _records(comparison), "summary": summary}), indent=2)
        + "\n"
    )


FORMATS = {"table": as_table, "markdown": as_markdown, "latex": as_latex, "csv": as_csv, "json": as_json}
