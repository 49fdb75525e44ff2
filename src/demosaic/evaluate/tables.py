"""Sheets as plain text, Markdown or LaTeX. Names stay text in each."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from demosaic.evaluate.sheets import Cell, Sheet

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def _rows(sheet: Sheet, header: list[str], dress: Callable[[Cell], str]) -> list[list[str]]:
    rows = [list(map(Cell, header)), *sheet.body, *([sheet.footer] if sheet.footer else [])]
    return [list(map(dress, row)) for row in rows]


def _aligned(rows: list[list[str]], gap: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [gap.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]


def _key(sheets: Sequence[Sheet], best: str, second: str) -> str:
    return f"{best}, and {second}." if any(sheet.marks_second for sheet in sheets) else f"{best}."


def _in_plain_text(cell: Cell) -> str:
    return cell.text + ("*" if cell.best else "+" if cell.second else " ")


def _under_groups(sheet: Sheet, rows: list[list[str]]) -> list[list[str]]:
    """Each group's columns joined into one, with the group's name above it."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spans = [slice(first, first + sheet.group_width) for first in range(1, len(widths), sheet.group_width)]
    joined = [[row[0], *("  " + " ".join(map(str.rjust, row[at], widths[at])) for at in spans)] for row in rows]
    return [["", *(f"  {name} " for name in sheet.groups)], *joined]


def as_table(sheets: Sequence[Sheet], protocol: str) -> str:
    """Aligned columns for a terminal."""
    lines = [f"{protocol} {_key(sheets, '* marks the best', '+ the second')}"]
    for sheet in sheets:
        rows = _rows(sheet, sheet.header, _in_plain_text)
        lines += ["", sheet.title, *_aligned(_under_groups(sheet, rows) if sheet.groups else rows, " ")]
    return "\n".join(lines) + "\n"


def _in_markdown(cell: Cell) -> str:
    text = re.sub(r"[\\`*_\[\]|~$!&<>]", lambda match: _ENTITIES.get(match[0], "\\" + match[0]), cell.text)
    return f"**{text}**" if cell.best else f"*{text}*" if cell.second else text


def as_markdown(sheets: Sequence[Sheet], protocol: str) -> str:
    """Pipe tables, as GitHub and pandoc read them."""
    lines = [f"{protocol} {_key(sheets, 'The best is bold', 'the second italic')}"]
    for sheet in sheets:
        header, *body = _rows(sheet, sheet.flat_header, _in_markdown)
        rule = [":--", *["--:"] * (len(header) - 1)]
        title = _in_markdown(Cell(sheet.title))
        lines += ["", title, "", *(f"| {line} |" for line in _aligned([header, rule, *body], " | "))]
    return "\n".join(lines) + "\n"


def _in_latex(cell: Cell) -> str:
    text = r"$\infty$" if cell.text == "inf" else "".join(_LATEX.get(character, character) for character in cell.text)
    return rf"\textbf{{{text}}}" if cell.best else rf"\underline{{{text}}}" if cell.second else text


def _latex_groups(sheet: Sheet) -> list[str]:
    if not sheet.groups:
        return []
    width = sheet.group_width
    headings = "".join(rf" & \multicolumn{{{width}}}{{c}}{{{_in_latex(Cell(name))}}}" for name in sheet.groups)
    rules = (rf"\cmidrule(lr){{{first}-{first + width - 1}}}" for first in range(2, len(sheet.header) + 1, width))
    return [rf"{headings} \\", " ".join(rules)]


def _latex_label(title: str, taken: set[str]) -> str:
    stem = "tab:" + "-".join(re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", title).lower()))
    label = stem if stem not in taken else f"{stem}-{len(taken) + 1}"
    taken.add(label)
    return label


def as_latex(sheets: Sequence[Sheet], protocol: str) -> str:
    """Floating tables with a caption and a label, for a document that loads booktabs."""
    lines, labels = [r"% Needs \usepackage{booktabs}"], set[str]()
    for sheet in sheets:
        header, *body = (rf"{line} \\" for line in _aligned(_rows(sheet, sheet.header, _in_latex), " & "))
        if sheet.footer:
            body.insert(-1, r"\midrule")
        caption = f"{sheet.title}. {_key([sheet], 'The best is bold', 'the second underlined')} {protocol}"
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_in_latex(Cell(caption))}}}",
            rf"\label{{{_latex_label(sheet.title, labels)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(sheet.header) - 1)}}}",
            r"\toprule",
            *_latex_groups(sheet),
            header,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


FORMATS = {"table": as_table, "markdown": as_markdown, "latex": as_latex}
