"""Writes options/keywords.py from the declared options. A test fails if that file is out of date.

Editors and type checkers do not run the declarations, so they need the keywords spelled out.
"""

import json
import re
from dataclasses import fields
from pathlib import Path

from demosaic.options import DECLARATIONS, Options

TARGET = Path(__file__).resolve().parents[1] / "src" / "demosaic" / "options" / "keywords.py"
LONGEST_HELP = 110
HEAD = '''"""The options as typed keywords, for editors. Written by scripts/write_keywords.py: do not edit."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

from numpy.typing import NDArray

from demosaic.methods.method import Method

Numbers = float | Sequence[Any] | NDArray
Frames = PathLike[str] | Sequence[Any] | NDArray


class Keywords(TypedDict, total=False):
    """Every option but the method and the pattern. Any value may be given as text, and None leaves it out."""

'''
TAIL = """

class FileKeywords(Keywords, total=False):
    method: Method | Callable[..., Any] | str | None
    pattern: str | None
"""


def accepted(name: str, parsed_type: str) -> str:
    declaration = DECLARATIONS[name]
    words = [word for word in declaration.metavar.split("|") if re.fullmatch("[a-z][a-z0-9-]*", word)]
    types = [f"Literal{json.dumps(words)}"] if words else []
    if declaration.names_files:
        types.append("Frames")
    elif "tuple" in parsed_type:
        types.append("Numbers")
    elif simple := re.search(r"\b(bool|int|float)\b", parsed_type):
        types.append(simple[1])
    elif re.match(r"\d", declaration.metavar):
        types.append("int")
    return " | ".join([*types, "str", "None"])


def text() -> str:
    parsed_types = {each.name: str(each.type) for each in fields(Options)}
    lines = []
    for name, declaration in DECLARATIONS.items():
        if name not in ("method", "pattern"):
            annotation = accepted(name, parsed_types[name])
            line = f"    {name}: {annotation}\n"
            lines.append(line if len(line) <= 121 else f"    {name}: (\n        {annotation}\n    )\n")
            if len(declaration.help) <= LONGEST_HELP:
                lines.append(f'    """{declaration.help}"""\n')
    return HEAD + "".join(lines) + TAIL


if __name__ == "__main__":
    TARGET.write_text(text())
