"""The checksums in the provenance tags of versions 1 and 2. They cannot change, since users' outputs carry them."""

import zlib
from typing import Any, BinaryIO

from demosaic.conversion.provenance.checksums import LONG_RECORDING, crc_of_next
from demosaic.methods.registry import choose
from demosaic.options import DECLARATIONS, Options
from demosaic.read.streams import read_at, size_of

_HEAD_BYTES = 2**16
# The options of version 1 in their order, without `method` at the start and the two that never counted at the end.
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


def settings_checksum_v1(options: Options) -> int | None:
    """None if an option is in use that came later."""
    if any(DECLARATIONS[name].changes_picture for name in options.changed().keys() - {"method", *_NAMES}):
        return None
    listed = ", ".join(f"{name}={_spelled(getattr(options, name))}" for name in _NAMES)
    text = f"Options(method={str(choose(options.method))!r}, {listed}, max_pixels=1000000000, threads=None)"
    return zlib.crc32(text.encode())


def input_checksums(stream: BinaryIO, version: int, options: Options) -> tuple[int, ...]:
    """Version 1 summed an input's size and its start. Version 2 summed the start and the rest apart."""
    size = size_of(stream)
    if version == 1:
        return (zlib.crc32(b"%d " % size + read_at(stream, 0, _HEAD_BYTES)),)
    of_size, head_bytes = zlib.crc32(b"%d" % size), min(_HEAD_BYTES, size // 2)
    gap = size // 1024 if size > LONG_RECORDING and options.frame_range else 0
    stream.seek(0)
    return crc_of_next(stream, head_bytes, of_size), crc_of_next(stream, size - head_bytes, of_size, gap)
