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


TIMING_COLUMNS = ["Wall, s", "CPU, s", "Peak, MiB"]


def timing_table(title, timings):
    return Table(title, TIMING_COLUMNS, {label: timing.cells() for label, timing in timings.items()})
