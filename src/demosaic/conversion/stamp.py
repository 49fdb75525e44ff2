"""The note inside an output that tells which settings and which input made it."""

import re
import zlib
from contextlib import suppress
from dataclasses import replace

from demosaic.core.version import __version__
from demosaic.methods.registry import choose
from demosaic.options import MAX_PIXELS, Options

_STAMP = re.compile(rb"demosaic \S{1,20} \([0-9a-f]{8}-[0-9a-f]{8}\)")
_SEARCHED_BYTES = 2**17


def settings_digest(options: Options) -> str:
    """Of the options that change the picture."""
    canonical = replace(options, method=str(choose(options.method)), threads=None, engine="auto", max_pixels=MAX_PIXELS)
    return f"{zlib.crc32(repr(canonical).encode()):08x}"


def stamp_for(options: Options, input_fingerprint: str) -> str:
    return f"demosaic {__version__} ({settings_digest(options)}-{input_fingerprint})"


def stamp_in(path: str) -> str | None:
    with suppress(OSError), open(path, "rb") as file:
        if match := _STAMP.search(file.read(_SEARCHED_BYTES)):
            return match[0].decode()
    return None
