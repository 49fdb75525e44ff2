"""Implements `batch --name`, a template that names each output after its input's name, date, camera and ISO.

A camera's text and a file's name are not trusted. They are made fit for every file system, so that all machines of a
cluster agree on the names, and they never add a folder.
"""

import os
import re
import sys
from contextlib import suppress
from datetime import datetime
from string import Formatter
from typing import Any

from demosaic.core.errors import UsageError, unknown
from demosaic.core.frame import Metadata
from demosaic.core.text import printable
from demosaic.options import Options
from demosaic.read.headers import metadata_in_headers
from demosaic.write.formats import SUFFIXES
from demosaic.write.observation import clock_time, iso_speed, text_of

# Each field has a regular expression for the formats that may follow its colon, and an example of one.
_FIELDS = {
    "name": ("", "{name}"),
    "date": (r"(?:%-?[aAbBdDFfGHIjmMpRSTuUVwWyY%]|[^%{}])*", "{date:%Y-%m-%d}"),
    "camera": ("", "{camera}"),
    "iso": (r"(?:0\d)?d?", "{iso} or {iso:05}"),
}
_DEFAULT_FORMATS = {"date": "%Y-%m-%d"}
_UNKNOWN = "unknown"
# File systems allow 255 bytes in a name. The rest is left for a frame's number and the suffix.
_LONGEST_NAME, _LONGEST_CAMERA = 236, 64
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f-\x9f/\\:*?"<>|\u2028-\u202e\u2066-\u2069]')
_WINDOWS_DEVICE = re.compile(r"(?i)(?=(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³]) *(?:\.|$))")


def _can_be_stored(character: str) -> bool:
    with suppress(UnicodeError):
        return bool(os.fsencode(character))
    return False


def _harmless(text: str, most_bytes: int) -> str:
    """Returns the text with `_` for each character that a file name cannot hold, and cut to a length in bytes."""
    text = "".join(each if _can_be_stored(each) else "_" for each in _FORBIDDEN.sub("_", text[:most_bytes]))
    while len(os.fsencode(text)) > most_bytes:
        text = text[:-1]
    return text


def _file_name(text: str) -> str:
    """Returns the text as a name for a file or folder, which is not hidden, and not altered or reserved by Windows."""
    name = re.sub(r"\A[. ]+|[. ]+\Z", lambda edge: "_" * len(edge[0]), _harmless(text, _LONGEST_NAME))
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def _camera(metadata: Metadata) -> str | None:
    return _harmless(text_of(metadata)["instrument"], _LONGEST_CAMERA).strip() or None


_READERS = {"date": clock_time, "camera": _camera, "iso": iso_speed}


class Template:
    """A checked template for the names of outputs, without their suffix."""

    def __init__(self, text: str) -> None:
        try:
            self._parts = list(Formatter().parse(text.replace("\\", "/") if sys.platform == "win32" else text))
            for _, field, spec, conversion in self._parts:
                if field is not None and field not in _FIELDS:
                    raise unknown("field in --name", field, _FIELDS)
                if field and (conversion or not re.fullmatch(_FIELDS[field][0], spec or "")):
                    raise UsageError(f"--name does not know this format of {field}; write {_FIELDS[field][1]}")
            example = self._filled({"name": "name", "date": datetime(2000, 1, 1), "camera": "camera", "iso": 1})
        except UsageError:
            raise
        except ValueError as error:
            raise UsageError(f"--name '{printable(text)}' is not a template: {printable(str(error))}") from None
        if any(not part or part.startswith(".") for part in example.split("/")):
            raise UsageError(
                f"--name '{printable(text)}' must stay inside the output folder, with no empty or hidden part"
            )
        if example.lower().endswith(SUFFIXES):
            raise UsageError(f"--name '{printable(text)}' must have no suffix; --format gives that")
        self.makes_folders = "/" in example
        self._readers = {field: _READERS[field] for _, field, _, _ in self._parts if field in _READERS}

    def _filled(self, values: dict[str, Any]) -> str:
        pieces = []
        for literal, field, spec, _ in self._parts:
            pieces.append(literal)
            if field:
                value = values[field]
                pieces.append(_UNKNOWN if value is None else format(value, spec or _DEFAULT_FORMATS.get(field, "")))
        return "".join(pieces)

    def _facts(self, metadata: Metadata) -> dict[str, Any]:
        return {field: read(metadata) for field, read in self._readers.items()}

    def stem_for(self, path: str, usual_stem: str, options: Options) -> str:
        """Returns the path of an input's output within the output folder. `usual_stem` is that without a template.

        The input's own subfolder is kept, unless the template makes folders.
        """
        facts = {}
        if self._readers:
            facts = self._facts(metadata_in_headers(path, options, lambda found: all(self._facts(found).values())))
        folder, name = os.path.split(usual_stem)
        parts = self._filled({"name": _harmless(name, _LONGEST_NAME), **facts}).split("/")
        return os.path.join("" if self.makes_folders else folder, *map(_file_name, parts))
