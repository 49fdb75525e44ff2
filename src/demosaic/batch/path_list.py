"""Reads a list of paths from standard input, in the forms that shells, editors and Windows write."""

import codecs
import os
import re


def _unquoted(line: str) -> str:
    """Returns the line unchanged if that file exists, and otherwise without surrounding spaces and quotes."""
    if os.path.lexists(line):
        return line
    bare = line.strip().strip("\ufeff\x1a")
    return bare[1:-1] if len(bare) > 1 and bare[0] == bare[-1] and bare[0] in "\"'" else bare


def read_paths(data: bytes, nul_separated: bool) -> list[str]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        text = os.fsdecode(data.removeprefix(codecs.BOM_UTF8))
    # No file name contains a NUL, so a list that has one is NUL-separated even without -0.
    lines = text.split("\0") if nul_separated or "\0" in text else re.split(r"\r\n?|\n", text)
    return [path for line in lines if (path := _unquoted(line))]
