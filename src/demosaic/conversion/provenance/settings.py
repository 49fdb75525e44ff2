"""The checksum of the settings that made a picture, as it stands in the provenance tag."""

import zlib
from contextlib import suppress
from typing import Any, NamedTuple

from demosaic.conversion.provenance.checksums import checksum_of_files
from demosaic.core.errors import UsageError
from demosaic.methods.learned.table import denoiser_for, weights_digest
from demosaic.methods.registry import PRESETS_BY_FAMILY, choose, preset_in
from demosaic.options import DECLARATIONS, Options

_ANY_OTHER_FAMILY = "other"


def _as_text(value: Any) -> str:
    """Leaves out the names of classes and their fields, which may change while the picture does not."""
    return ",".join(map(_as_text, value)) if isinstance(value, tuple | list) else str(value)


class SettingsDigest(NamedTuple):
    """Stands for the options that change the picture, and for the weights of the networks that run.

    An option at its default is left out, so that a version with a new option still knows its outputs as up to date.
    """

    method: str
    denoises: bool
    others: str

    @classmethod
    def of(cls, options: Options) -> "SettingsDigest":
        """Reads the files that the options name."""
        texts = [
            f"{name}={f'{checksum_of_files(value):08x}' if name in options.paths() else _as_text(value)}"
            for name, value in sorted(options.changed().items())
            if DECLARATIONS[name].changes_picture and name != "method"
        ]
        if source := choose(options.method).method.source:
            texts.append(f"method={checksum_of_files(source):08x}")
        return cls(options.method, bool(options.denoise), ";".join(texts))

    def for_family(self, family: str) -> int:
        """The checksum for a sensor of this family of patterns, on which a preset's method depends."""
        family = family if family in PRESETS_BY_FAMILY else _ANY_OTHER_FAMILY
        choice, preset = choose(self.method, family), preset_in(self.method)
        method, weights = str(choice), choice.method.weights
        if self.denoises:
            denoiser = denoiser_for(preset, family)
            method, weights = (denoiser, (denoiser,)) if preset else (method, (denoiser, *weights))
        return zlib.crc32(
            f"{family};{method};{weights_digest(weights)};{self.others}".encode(errors="backslashreplace")
        )

    def for_any_family(self) -> frozenset[int]:
        """Lets a batch know an output as up to date without decoding its input."""
        checksums = set()
        for family in (*PRESETS_BY_FAMILY, _ANY_OTHER_FAMILY):
            with suppress(UsageError):  # that family's method lacks a parameter that was given
                checksums.add(self.for_family(family))
        return frozenset(checksums)
