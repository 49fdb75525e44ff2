"""The stamp: a line of text inside an output that tells which settings and which input made it.

Version 2 reads `demosaic 0.2.0 (2-SETTINGS-HEAD-REST)`, with eight hexadecimal digits for each checksum.
Version 1 reads `demosaic 0.1.0 (SETTINGS-HEAD)`. It is no longer written, but users' folders hold it.
"""

import os
import re
from contextlib import suppress
from typing import Any, NamedTuple

from demosaic.conversion.checksums import InputChecksums, checksum_of_content, checksum_of_text, files_at
from demosaic.core.errors import UsageError
from demosaic.core.version import __version__
from demosaic.methods.learned import WEIGHTS_FOLDER
from demosaic.methods.registry import PRESETS_BY_FAMILY, choose, weights_digest
from demosaic.options import DECLARATIONS, Options

SEARCHED_BYTES = 2**17
STAMP = re.compile(rb"demosaic \S{1,20} \((2-)?([0-9a-f]{8})-([0-9a-f]{8})(?(1)-([0-9a-f]{8}))\)")
_ANY_OTHER_FAMILY = "other"


class Stamp(NamedTuple):
    """`settings` is from `SettingsDigest`. Version 1 has no checksum for the rest of the input."""

    settings: str
    input: InputChecksums
    version: int = 2

    def __str__(self) -> str:
        return f"demosaic {__version__} (2-{self.settings}-{self.input.head}-{self.input.rest})"

    @classmethod
    def find(cls, data: bytes) -> "Stamp | None":
        if not (match := STAMP.search(data)):
            return None
        mark, settings, head, rest = (part.decode() for part in match.groups(b""))
        return cls(settings, InputChecksums(head, rest), 2 if mark else 1)


# For a chart, a simulated mosaic and other pictures that are ours but no conversion.
BLANK = Stamp("0" * 8, InputChecksums("0" * 8, "0" * 8))


def _as_text(value: Any) -> str:
    """Leaves out the names of classes and their fields, which may change while the picture does not."""
    return ",".join(map(_as_text, value)) if isinstance(value, tuple | list) else str(value)


def _checksum_of_denoisers() -> str:
    files = (path for path in files_at(WEIGHTS_FOLDER) if os.path.basename(path).startswith("denoise"))
    return "".join(map(checksum_of_content, files))


class SettingsDigest(NamedTuple):
    """Stands for the options that change the picture, and for the weights of the method.

    An option at its default is left out, so that a version with a new option still knows its outputs as up to date.
    """

    method: str
    others: str

    @classmethod
    def of(cls, options: Options) -> "SettingsDigest":
        """Reads the files that the options name."""
        texts = [
            f"{name}={checksum_of_content(value) if name in options.paths() else _as_text(value)}"
            for name, value in sorted(options.changed().items())
            if DECLARATIONS[name].changes_picture and name != "method"
        ]
        if source := choose(options.method).method.source:
            texts.append(f"method={checksum_of_content(source)}")
        if options.denoise:
            texts.append(f"denoisers={_checksum_of_denoisers()}")
        return cls(options.method, ";".join(texts))

    def for_family(self, family: str) -> str:
        """The checksum for a sensor of this family of patterns, on which a preset's method depends."""
        family = family if family in PRESETS_BY_FAMILY else _ANY_OTHER_FAMILY
        choice = choose(self.method, family)
        return checksum_of_text(f"{family};{choice};{weights_digest(choice.method)};{self.others}")

    def for_any_family(self) -> frozenset[str]:
        """Lets a batch know an output as up to date without decoding its input."""
        checksums = set()
        for family in (*PRESETS_BY_FAMILY, _ANY_OTHER_FAMILY):
            with suppress(UsageError):  # that family's method lacks a parameter that was given
                checksums.add(self.for_family(family))
        return frozenset(checksums)
