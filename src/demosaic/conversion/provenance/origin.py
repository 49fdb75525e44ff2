"""Reads what a file says of its origin, in any version of the provenance tag."""

import os
import re
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property
from typing import BinaryIO

from demosaic.conversion.provenance.checksums import crc_of_next
from demosaic.conversion.provenance.content_checksum import (
    PNG_END,
    PNG_SIGNATURE,
    TIFF_SIGNATURE,
    matches_its_checksum,
)
from demosaic.conversion.provenance.tag import SEARCHED_BYTES, ProvenanceTag, read_attribute
from demosaic.conversion.provenance.truncation import is_cut_short
from demosaic.core.errors import InputError
from demosaic.core.tiff_tags import CFA, Tag, TiffFile

# Our NPY header lacks the comma before the closing brace that numpy and its imitators write.
_OUR_NPY = rb"(?s)\x93NUMPY\x01\0..\{'descr': '[^']+', 'fortran_order': False, 'shape': [^}]+\)\}( # BAYERPAT=\S+)? *\n"
# What was no conversion got only the program's name in version 1.
_NAME_IN_VERSION_1 = rb"demosaic 0\.1\.0(?! \()"
# Every PNG of version 1 ends its picture with a chunk of six bytes: an empty block and the stream's checksum.
_LAST_PICTURE_CHUNK = b"\0\0\0\x06IDAT\x03\0"
# The headers of PGM, grey PNG, a FITS of two axes, an NPY that names its pattern, and a SER that is not RGB.
_ONE_CHANNEL = (
    rb"(?s)P5|\x89PNG.{21}\0|SIMPLE.{154}NAXIS   = +2 |\x93NUMPY.{4}[^\n]*(BAYERPAT|\(\d+, \d+\))|LUCAM.{13}[^de]"
)
_GREY = 1
# A file that was cut to less than this holds no picture, and may have lost its tag.
_STUB_BYTES = 256


class Condition(Enum):
    EMPTY = auto()
    INTACT = auto()
    CUT_SHORT = auto()
    CHANGED = auto()
    FOREIGN = auto()


class Origin:
    """What an existing file says of itself. One that cannot be read is foreign.

    `is_marked` says that its own bytes show it to be ours. `tag` may come from its extended attribute instead.
    """

    def __init__(self, path: str) -> None:
        self.path, self.size, self._head = path, 0, b""
        with suppress(OSError):
            self.size = os.path.getsize(path)
            with open(path, "rb") as file:
                self._head = file.read(SEARCHED_BYTES)
        self._attribute, self._inner_tag = read_attribute(path), ProvenanceTag.find(self._head)
        if not self._inner_tag and re.search(_NAME_IN_VERSION_1, self._head):
            self._inner_tag = ProvenanceTag(input=(0,), version=1)
        self.tag = self._inner_tag or (self._attribute.tag if self._attribute else None)
        self.is_marked = bool(self._inner_tag or re.match(_OUR_NPY, self._head))

    @property
    def seems_intact(self) -> bool:
        """Does not read a file whose size and time are as we left them."""
        return bool(self._attribute and self._attribute.is_fresh) or self.condition is Condition.INTACT

    @property
    def is_conversion(self) -> bool:
        return (self.is_marked or self.seems_intact) and not (self.tag and self.tag.settings == 0)

    @property
    def is_mosaic(self) -> bool:
        if not self._head.startswith(TIFF_SIGNATURE):
            return bool(re.match(_ONE_CHANNEL, self._head))
        with suppress(OSError, InputError), open(self.path, "rb") as file:
            return any(each.integer(Tag.PHOTOMETRIC) in (_GREY, CFA) for each in TiffFile(file).directories())
        return False

    def _is_intact(self, file: BinaryIO) -> bool | None:
        """None for a file that carries nothing to check it by."""
        if self._inner_tag and self._inner_tag.version > 1:
            return matches_its_checksum(file, self._head, self.size)
        if self._inner_tag and self._head.startswith(PNG_SIGNATURE):
            file.seek(max(self.size - len(PNG_END) - len(_LAST_PICTURE_CHUNK) - 8, 0))
            return None if file.read().startswith(_LAST_PICTURE_CHUNK) else False
        if not self._attribute:
            return None
        if self._attribute.checksum is None:
            return self._attribute.is_fresh
        return crc_of_next(file, self.size) == self._attribute.checksum

    @cached_property
    def condition(self) -> Condition:
        if not self.size:
            return Condition.EMPTY
        if not (self.is_marked or self._attribute or self.size < _STUB_BYTES):
            return Condition.FOREIGN
        with suppress(OSError), open(self.path, "rb") as file:
            if is_intact := self._is_intact(file):
                return Condition.INTACT
            if is_cut_short(file, self._head, self.size):
                return Condition.CUT_SHORT if self.is_marked or self.size >= _STUB_BYTES else Condition.EMPTY
            if is_intact is False:
                return Condition.CHANGED
            if self.is_marked:
                return Condition.INTACT
        return Condition.FOREIGN
