"""Tests the exact text of tables, which users' scripts read."""

import pytest

from demosaic.evaluate.tables.layout import Cell, Table
from demosaic.evaluate.tables.markup import FORMATS

TABLE = Table(
    "Title",
    ["image", "1e3"],
    [[Cell("007"), Cell("40.50", best=True)], [Cell(" 1.10"), Cell("9.00")]],
    [Cell("mean"), Cell("inf")],
)
LINES = {
    "table": ["image    1e3", "007    40.50*", " 1.10   9.00", "mean     inf"],
    "markdown": [
        "| image |       1e3 |",
        "| :--   |       --: |",
        "| 007   | **40.50** |",
        "|  1.10 |      9.00 |",
        "| mean  |       inf |",
    ],
    "latex": [
        r"image &            1e3 \\",
        r"\midrule",
        r"007   & \textbf{40.50} \\",
        r" 1.10 &           9.00 \\",
        r"\midrule",
        r"mean  &       $\infty$ \\",
    ],
}


@pytest.mark.parametrize("name", FORMATS)
def test_columns_line_up_and_cells_that_look_like_numbers_are_not_reformatted(name):
    assert "\n" + "\n".join(LINES[name]) + "\n" in FORMATS[name]([TABLE], "Protocol.")
