"""The checksums of a version-1 stamp. Nothing here may change, since the outputs that carry it cannot."""

import io
import zlib
from typing import Any, BinaryIO

from demosaic.methods.registry import choose
from demosaic.options import DECLARATIONS, Options

# The options of that version in their order, without `method` at the start and the two that never counted at the end.
_NAMES = (
    "pattern depth color white_balance color_matrix exposure black white bits hot_pixels green_balance size "
    "pixel_format stride offset byte_order frame strip quality"
).split()


def _spelled(value: Any) -> str:
    if hasattr(value, "packing"):
        return (
            f"PixelFormat(name={value.name!r}, bits={value.bits}, packing={value.packing!r}, "
            f"big_endian={value.big_endian}, pattern={_spelled(value.pattern)})"
        )
    return f"Pattern(rows={value.rows!r})" if hasattr(value, "rows") else repr(value)


def settings_checksum(options: Options) -> str | None:
    """None if an option is in use that came later."""
    if any(DECLARATIONS[name].changes_picture for name in options.changed().keys() - {"method", *_NAMES}):
        return None
    listed = ", ".join(f"{name}={_spelled(getattr(options, name))}" for name in _NAMES)
    text = f"Options(method={str(choose(options.method))!r}, {listed}, max_pixels=1000000000, threads=None)"
    return f"{zlib.crc32(text.encode()):08x}"


def input_checksum(stream: BinaryIO) -> str:
    """Of the size and the first 64 KiB."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return f"{zlib.crc32(b'%d ' % size + stream.read(2**16)):08x}"
