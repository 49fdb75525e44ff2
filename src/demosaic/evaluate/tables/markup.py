"""Formats tables as plain text, Markdown or LaTeX. Names are escaped, so that they are never read as markup."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from demosaic.evaluate.tables.layout import Cell, Table

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}
# A LaTeX table with more columns than this is scaled down to fit the page.
_MOST_COLUMNS = 9
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def _rows(table: Table, header: list[str], mark_up: Callable[[Cell], str]) -> list[list[str]]:
    rows = [list(map(Cell, header)), *table.body, *([table.footer] if table.footer else [])]
    return [list(map(mark_up, row)) for row in rows]


def _aligned(rows: list[list[str]], gap: str) -> list[str]:
    """Returns a line for each row, with the first column aligned left and the others right."""
    from tabulate import simple_separated_format, tabulate

    # The cells are finished text: a file named 007 is no number, and a trailing space keeps digits in line.
    return tabulate(
        rows,
        tablefmt=simple_separated_format(gap),
        colalign=["left"],
        stralign="right",
        disable_numparse=True,
        preserve_whitespace=True,
    ).split("\n")


def _key(tables: Sequence[Table], best: str, second: str) -> str:
    return f"{best}, and {second}." if any(table.marks_second for table in tables) else f"{best}."


def _in_plain_text(cell: Cell) -> str:
    return cell.text + ("*" if cell.best else "+" if cell.second else " ")


def _under_groups(table: Table, rows: list[list[str]]) -> list[list[str]]:
    """Joins each group's columns into one, and adds a first row with the groups' names."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spans = [slice(first, first + table.group_width) for first in range(1, len(widths), table.group_width)]
    joined = [[row[0], *("  " + " ".join(map(str.rjust, row[at], widths[at])) for at in spans)] for row in rows]
    return [["", *(f"  {name} " for name in table.groups)], *joined]


def as_text(tables: Sequence[Table], protocol: str) -> str:
    """Formats the tables as aligned columns for a terminal."""
    lines = [f"{protocol} {_key(tables, '* marks the best', '+ the second')}"]
    for table in tables:
        rows = _rows(table, table.header, _in_plain_text)
        lines += ["", table.title, *_aligned(_under_groups(table, rows) if table.groups else rows, " ")]
    return "\n".join(lines) + "\n"


def _in_markdown(cell: Cell) -> str:
    text = re.sub(r"[\\`*_\[\]|~$!&<>]", lambda match: _ENTITIES.get(match[0], "\\" + match[0]), cell.text)
    return f"**{text}**" if cell.best else f"*{text}*" if cell.second else text


def as_markdown(tables: Sequence[Table], protocol: str) -> str:
    """Formats the tables as pipe tables, which GitHub and pandoc read."""
    lines = [f"{protocol} {_key(tables, 'The best is bold', 'the second italic')}"]
    for table in tables:
        header, *body = _rows(table, table.flat_header, _in_markdown)
        rule = [":--", *["--:"] * (len(header) - 1)]
        title = _in_markdown(Cell(table.title))
        lines += ["", title, "", *(f"| {line} |" for line in _aligned([header, rule, *body], " | "))]
    return "\n".join(lines) + "\n"


def _in_latex(cell: Cell) -> str:
    text = r"$\infty$" if cell.text == "inf" else "".join(_LATEX.get(character, character) for character in cell.text)
    return rf"\textbf{{{text}}}" if cell.best else rf"\underline{{{text}}}" if cell.second else text


def _latex_groups(table: Table) -> list[str]:
    if not table.groups:
        return []
    width = table.group_width
    headings = "".join(rf" & \multicolumn{{{width}}}{{c}}{{{_in_latex(Cell(name))}}}" for name in table.groups)
    rules = (rf"\cmidrule(lr){{{first}-{first + width - 1}}}" for first in range(2, len(table.header) + 1, width))
    return [rf"{headings} \\", " ".join(rules)]


def _latex_label(title: str, taken: set[str]) -> str:
    stem = "tab:" + "-".join(re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", title).lower()))
    label = stem if stem not in taken else f"{stem}-{len(taken) + 1}"
    taken.add(label)
    return label


def as_latex(tables: Sequence[Table], protocol: str) -> str:
    """Formats the tables as LaTeX floats with a caption and a label. The document must load booktabs."""
    is_wide = [len(table.header) > _MOST_COLUMNS for table in tables]
    lines, labels = [r"% Needs \usepackage{booktabs}" + r" and \usepackage{graphicx}" * any(is_wide)], set[str]()
    for table, wide in zip(tables, is_wide, strict=True):
        header, *body = (rf"{line} \\" for line in _aligned(_rows(table, table.header, _in_latex), " & "))
        if table.footer:
            body.insert(-1, r"\midrule")
        caption = f"{table.title}. {_key([table], 'The best is bold', 'the second underlined')} {protocol}"
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_in_latex(Cell(caption))}}}",
            rf"\label{{{_latex_label(table.title, labels)}}}",
            *[r"\resizebox{\linewidth}{!}{%"] * wide,
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"\toprule",
            *_latex_groups(table),
            header,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}" + "}" * wide,
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


FORMATS = {"table": as_text, "markdown": as_markdown, "latex": as_latex}
