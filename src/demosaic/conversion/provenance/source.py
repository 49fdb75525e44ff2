"""One input, as provenance tags know it: it makes the tag for its outputs, and recognises the tags that it made."""

import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from demosaic.conversion.provenance.checksums import BytesChecksum, checksum_of_bytes
from demosaic.conversion.provenance.tag import ProvenanceTag
from demosaic.options import Options
from demosaic.read.sidecar import sidecar_packet


def _changed_at(path: str) -> int:
    """A copy can keep the time of modification, but not that of the last change of status."""
    status = os.stat(path)
    return max(status.st_mtime_ns, status.st_ctime_ns)


@dataclass
class TaggedInput:
    """`path` is empty for an input that is no file.

    `of_samples` gives 0 for a sequence, which only its bytes identify, and None if the input has not been decoded.
    `current_settings` are the checksums of the settings under which an output counts as up to date, in a batch.
    """

    path: str
    options: Options
    of_bytes: Callable[[], BytesChecksum]
    of_samples: Callable[[], int | None]
    current_settings: frozenset[int] = frozenset()
    owns_its_outputs: bool = False

    @cached_property
    def _of_sidecars(self) -> int:
        """It is mixed into the settings, so that a new rating in a sidecar redoes the output. 0 if there is none."""
        return zlib.crc32(sidecar_packet(self.path)) if self.path and not self.options.strip else 0

    def tag(self, settings: int) -> ProvenanceTag:
        return ProvenanceTag(settings ^ self._of_sidecars, (*self.of_bytes(), self.of_samples() or 0))

    def _is_unchanged(self, tag: ProvenanceTag) -> bool:
        if tag.version > 2:
            return tag.input[:2] == self.of_bytes()
        from demosaic.conversion.provenance import legacy

        with suppress(OSError), open(self.path, "rb") as file:
            return tag.input == legacy.input_checksums(file, tag.version, self.options)
        return False

    def _has_grown_since(self, tag: ProvenanceTag) -> bool:
        with suppress(OSError), open(self.path, "rb") as file:
            return 0 < tag.input[0] < self.of_bytes().length and tag.input[:2] == checksum_of_bytes(file, tag.input[0])
        return False

    def made(self, tag: ProvenanceTag) -> bool:
        if not tag.settings:
            return False
        if self._is_unchanged(tag):
            return True
        if tag.version < 3:
            return False
        return self._has_grown_since(tag) or (tag.input[2] != 0 and self.of_samples() in (tag.input[2], None))

    def is_up_to_date(self, path: str, tag: ProvenanceTag) -> bool:
        if tag.settings ^ self._of_sidecars not in self.current_settings or not self.path:
            return False
        # Version 1 summed only the start of the input, so the times must vouch for the rest.
        if tag.version == 1 and _changed_at(self.path) > _changed_at(path):
            return False
        return os.path.getmtime(path) >= os.path.getmtime(self.path) and self._is_unchanged(tag)
