"""The tables that the benchmark makes, and their places in docs/performance.md."""

import re
from typing import NamedTuple


class Table(NamedTuple):
    """A table of the manual. `title` is the heading that it stands under, and `rows` maps each label to its cells."""

    title: str
    columns: list[str]
    rows: dict[str, list[str]]

    def markdown(self):
        header = [["", *self.columns], [":--", *["--:"] * len(self.columns)]]
        body = [[label, *cells] for label, cells in self.rows.items()]
        return "".join(f"| {' | '.join(line)} |\n" for line in header + body)

    def replace_in(self, page):
        """Replaces the first table under this table's heading in the Markdown file `page`."""
        section = rf"(?m)^(## {re.escape(self.title)}\n(?:(?![|#]).*\n)*)(?:\|.*\n)+"
        text, found = re.subn(section, lambda match: match[1] + self.markdown(), page.read_text("utf-8"))
        if not found:
            raise SystemExit(f"{page} has no table under the heading '{self.title}'")
        page.write_text(text, "utf-8")

    def with_ratios(self, column, ratios):
        """Returns the table with one more column. Rows that have no ratio are left empty in it."""
        rows = {
            label: [*cells, f"{ratios[label]:.2f}" if label in ratios else ""] for label, cells in self.rows.items()
        }
        return Table(self.title, [*self.columns, column], rows) if ratios else self


def speeds(timings, peer):
    """Returns how many times as fast as the peer each command is, or nothing if the peer is not installed."""
    return {name: timings[peer].wall / each.wall for name, each in timings.items()} if peer in timings else {}


TIMING_COLUMNS = ["Wall, s", "CPU, s", "Peak, MiB"]


def timing_table(title, timings):
    return Table(title, TIMING_COLUMNS, {label: timing.cells() for label, timing in timings.items()})
